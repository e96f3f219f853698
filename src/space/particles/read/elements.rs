/// In the order of their atomic numbers.
const SYMBOLS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr \
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os \
    Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc \
    Lv Ts Og";

/// The symbol of the element with this atomic number.
pub(super) fn symbol(number: &str) -> Option<&'static str> {
    SYMBOLS.split(' ').nth(number.parse::<usize>().ok()?.checked_sub(1)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_noble_gases_end_their_periods() {
        let symbols = ["2", "10", "18", "36", "54", "86", "118", "119"]
            .map(|number| super::symbol(number).unwrap_or("-"));
        assert_eq!(symbols, ["He", "Ne", "Ar", "Kr", "Xe", "Rn", "Og", "-"]);
    }
}
