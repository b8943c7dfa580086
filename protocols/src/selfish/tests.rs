use super::*;

#[test]
fn each_bound_of_table_one_belongs_to_the_row_above_it() {
    let drops = |battery| Selfishness::at(Percent::clamped(battery)).drops(0.0).get();
    let batteries = [100.0, 80.0, 79.9, 50.0, 49.9, 20.0, 19.9, 0.0];
    assert_eq!(batteries.map(drops), [0.0, 0.0, 0.1, 0.1, 0.5, 0.5, 1.0, 1.0]);
}
