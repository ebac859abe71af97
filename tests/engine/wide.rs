//! Numbers with an unbounded exponent.

use mapita::hash::Random;
use mapita::model::Wide;

#[test]
fn agrees_with_floats_where_they_suffice() {
    let mut random = Random::new(1);
    let mut draw = || random.fraction() * 10f64.powi(random.below(280) as i32 - 140);
    for _ in 0..20_000 {
        let (a, b) = (draw(), draw());
        let (x, y) = (Wide::new(a), Wide::new(b));
        assert_eq!((x * y).to_f64(), a * b);
        assert_eq!((x + y).to_f64(), a + b);
        assert_eq!((x / y).to_f64(), a / b);
        assert_eq!(x.cmp(&y), a.total_cmp(&b));
    }
}

#[test]
fn keeps_its_precision_far_below_floats() {
    let tiny: Wide = std::iter::repeat_n(Wide::new(0.01), 5000).product();
    assert_eq!(tiny.to_f64(), 0.0);
    assert!((tiny.ln() - 5000.0 * 0.01f64.ln()).abs() < 1e-9);
    assert_eq!(((tiny + tiny) / tiny).to_f64(), 2.0);
    assert!(Wide::ZERO < tiny && (tiny * Wide::ZERO).is_zero());
    assert_eq!(tiny + Wide::ZERO, tiny);
    assert_eq!(Wide::ZERO.ln(), f64::NEG_INFINITY);
}
