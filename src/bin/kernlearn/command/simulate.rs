use std::io::Write;
use std::path::PathBuf;

use kernlearn::files::Array;
use kernlearn::space::fields::{Simulated, Snapshots};
use kernlearn::synthetic::Simulation;
use kernlearn::{Record, Samples};

use crate::failure::Result;
use crate::options::OperatorName;
use crate::options::values::{count, non_negative, spelling};
use crate::output::arrays;
use crate::output::files::{self, Outputs};
use crate::output::numbers::{write_columns, write_row};
use crate::output::{self, shell_words};

/// Make data from one of the paper's examples, and print the command that fits them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  kernlearn simulate nonlocal --nsr 0.05 --seed 7 --out demo")]
pub struct Options {
    /// The example
    operator: OperatorName,
    /// Write snapshots of a field in time, for kernlearn fields
    #[arg(long, conflicts_with_all = ["records", "points"])]
    snapshots: bool,
    /// The number of records
    #[arg(long, default_value_t = 30, value_parser = count)]
    records: usize,
    /// The responses in a record, and the nodes of the kernel
    #[arg(long, default_value_t = 200, value_parser = count)]
    points: usize,
    /// The ratio of noise to signal
    #[arg(long, default_value_t = 0.1, value_parser = non_negative)]
    nsr: f64,
    /// The seed of the random draws
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The folder for u.csv, f.csv, truth.csv and, for aggregation, du.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Options {
    fn write_snapshots(&self) -> Result<()> {
        let (field, name) =
            (Simulated::new(spelling(&self.operator).parse()?, self.nsr, self.seed)?, self.out.join("u.npy"));
        let nodes: Vec<f64> = (0..=200).map(|k| field.support * f64::from(k) / 200.0).collect();
        files::create_folder(&self.out)?;
        Outputs::together(|outputs| {
            outputs.add(&name, |out| {
                arrays::npy(out, &Array::of(field.snapshots.values())?, field.snapshots.shape())
            })?;
            outputs.add(&self.out.join("truth.csv"), |out| {
                write_columns(
                    out,
                    &[("s", &nodes), ("phi", &nodes.iter().map(|&s| field.kernel(s)).collect::<Vec<_>>())],
                )
            })
        })?;
        let Simulated { step, frame_step, support, order, diffusion, .. } = field;
        let call = shell_words([
            "kernlearn".into(),
            "fields".into(),
            name.display().to_string(),
            "--operator".into(),
            spelling(&self.operator),
        ]);
        output::print_line(format_args!(
            "{call} --order {order} --step {step} --frame-step {frame_step} --support {support} --diffusion {diffusion} --outside periodic"
        ))
    }

    pub fn run(&self) -> Result<()> {
        if self.snapshots {
            return self.write_snapshots();
        }
        let simulation = Simulation::new(self.operator.example()).records(self.records).points(self.points);
        let data = simulation.nsr(self.nsr).generate(self.seed)?;
        type Series = fn(&Record) -> &[f64];
        let mut tables: Vec<(&str, &str, Series)> = vec![
            ("--input", "u.csv", |record| record.input().samples().map_or(&[], Samples::values)),
            ("--response", "f.csv", Record::response),
            ("--derivative", "du.csv", |record| record.input().samples().map_or(&[], Samples::derivative)),
        ];
        tables.truncate(if self.operator == OperatorName::Aggregation { 3 } else { 2 });

        let mut command =
            vec!["kernlearn".into(), "fit".into(), "--operator".into(), spelling(&self.operator)];
        files::create_folder(&self.out)?;
        Outputs::together(|outputs| {
            for (option, name, row) in tables {
                let write = |out: &mut dyn Write| {
                    Ok(data
                        .records()
                        .iter()
                        .try_for_each(|record| write_row(out, row(record).iter().copied()))?)
                };
                outputs.add(&self.out.join(name), write)?;
                command.extend([option.into(), self.out.join(name).display().to_string()]);
            }
            outputs.add(&self.out.join("truth.csv"), |out| {
                write_columns(out, &[("s", data.grid().nodes()), ("phi", data.truth())])
            })
        })?;
        let step = 1.0 / self.points as f64;
        output::print_line(format_args!(
            "{} --step {step} --support 1 --quadrature right",
            shell_words(command)
        ))
    }
}
