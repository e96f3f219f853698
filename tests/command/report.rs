use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

const HOSTILE: &str = "<script>document.title='hit'</script>";

fn report(samples: usize, method: &str) -> (Desk, String) {
    let (u, f) = white(samples, 0.1);
    let desk = Desk::of(&u, &f);
    desk.write("d.csv", desk.text("d.csv").replacen("u,f", &format!("{HOSTILE},=1+1"), 1));
    desk.run(&format!("fit --input \"d.csv:{HOSTILE}\" --response d.csv:=1+1 --support 20 --report r.html --out phi.csv {method}"));
    let page = desk.text("r.html");
    (desk, page)
}

#[test]
fn it_has_each_figure_and_stays_small_on_a_long_record() {
    for (method, choice) in [
        ("", "Choice of λ"),
        ("--regularizer ensemble", "Choice of λ"),
        ("--solver hybrid", "Iteration history"),
    ] {
        let (desk, page) = report(150_000, method);
        for title in [
            "Kernel",
            "Exploration measure",
            choice,
            "Spectrum",
            "Response",
            "Residuals",
            "Autocorrelation of the residuals",
            "Command",
        ] {
            assert!(page.contains(&format!("<h2>{title}</h2>")), "{method}: no {title}");
        }
        assert!(page.len() < 400_000 && !page.contains("<script") && !page.contains("NaN"));
        assert!(!desk.text("phi.csv").contains('='));
    }
}

#[test]
#[ignore = "needs chromium on PATH"]
fn in_a_browser_the_figures_have_size_nothing_is_fetched_and_names_stay_text() {
    let (desk, page) = report(500, "");
    let probe = "<script>addEventListener('load', () => { const all = query => [...document.querySelectorAll(query)];
        const boxes = all('svg').map(svg => svg.getBoundingClientRect());
        document.body.textContent = 'FOUND' + JSON.stringify({
            figures: boxes.filter(box => box.width > 200 && box.height > 100).length,
            fetched: performance.getEntriesByType('resource').length + all('[src], [href], link, iframe, object').length,
            scripts: all('script').length,
            overflows: document.documentElement.scrollWidth > innerWidth,
            named: all('header p')[0].textContent.includes('<scr' + 'ipt>document.title'),
            hit: document.title == 'hit',
        }) + 'FOUND'; })</script></body>";
    desk.write("probed.html", page.replace("</body>", probe));
    assert!(!page.contains("url(") && !page.contains("@import"));

    let is_root = desk.shell("id -u").stdout == b"0\n";
    for width in [1300, 500] {
        let output = Command::new("chromium")
            .args(
                "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
                    .split(' '),
            )
            .args("--disable-component-update --disable-sync --dump-dom".split(' '))
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--window-size={width},900"))
            .arg(format!("--user-data-dir={}", desk.path(&format!("profile-{width}")).display()))
            .arg(format!("file://{}", desk.path("probed.html").display()))
            .output()
            .expect("chromium runs");
        let dom = String::from_utf8_lossy(&output.stdout);
        let found: Value = serde_json::from_str(dom.split("FOUND").nth(1).expect("the page loads")).unwrap();
        assert_eq!(
            found,
            json!({ "figures": 8, "fetched": 0, "scripts": 1, "overflows": false, "named": true, "hit": false })
        );
    }
}
