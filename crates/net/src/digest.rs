//! Fingerprints and random names.

use equipoise_core::{Equilibrium, Market, Matrix, Price, Values};
use ring::digest::{Context, SHA256};
use ring::rand::{SecureRandom, SystemRandom};

use crate::{Error, Result};

/// The fingerprint that docs/protocol.md defines. It does not depend on how the market is spelt.
pub(crate) fn of_market(market: &Market) -> Result<Vec<u8>> {
    market.validate()?;
    let dimension = market.dimension;
    let mut hash = Context::new(&SHA256);
    // Adding zero turns -0 into 0.
    let mut put = |number: f64| hash.update(&(number + 0.0).to_le_bytes());
    let spread = |values: &Values| (0..dimension).map(|slot| values.at(slot)).collect::<Vec<_>>();

    put(dimension as f64);
    put(f64::from(market.equilibrium == Equilibrium::Wardrop));
    for limits in [&market.shared.at_most, &market.shared.equal_to] {
        put(limits.len() as f64);
        limits.iter().copied().for_each(&mut put);
    }
    match &market.price {
        Price::Affine { slope, offset } => {
            put(0.0);
            spread(offset).into_iter().for_each(&mut put);
            for row in 0..dimension {
                let columns = match slope {
                    Matrix::Diagonal(_) => row..row + 1,
                    Matrix::Rows(_) => 0..dimension,
                };
                for column in columns.filter(|&column| slope.at(row, column) != 0.0) {
                    [row as f64, column as f64, slope.at(row, column)]
                        .into_iter()
                        .for_each(&mut put);
                }
            }
        }
        Price::Power { scale, offset, capacity, exponent } => {
            put(1.0);
            [offset, scale, capacity].into_iter().flat_map(spread).for_each(&mut put);
            put(*exponent);
        }
        _ => return Err(Error::Usage("the protocol cannot describe this kind of price".into())),
    }
    Ok(hash.finish().as_ref().to_vec())
}

/// The same for a run, which may be one period of a standing market.
pub(crate) fn of_run(market: &Market, terms: Option<&[u8]>) -> Result<Vec<u8>> {
    let market = of_market(market)?;
    Ok(terms.map_or(market.clone(), |terms| sha256(&[&market, terms]).to_vec()))
}

/// A digest of a set of ids, in hexadecimal.
pub(crate) fn of_ids<'a>(ids: impl IntoIterator<Item = &'a String>) -> String {
    let mut ids: Vec<_> = ids.into_iter().collect();
    ids.sort_unstable();
    let mut hash = Context::new(&SHA256);
    for id in ids {
        hash.update(&(id.len() as u64).to_le_bytes());
        hash.update(id.as_bytes());
    }
    hex(hash.finish().as_ref())
}

pub(crate) fn of_bytes(bytes: &[u8]) -> String {
    hex(&sha256(&[bytes]))
}

/// Of the parts, one after another.
pub(crate) fn sha256(parts: &[&[u8]]) -> [u8; 32] {
    let mut hash = Context::new(&SHA256);
    parts.iter().for_each(|part| hash.update(part));
    hash.finish().as_ref().try_into().expect("SHA-256 has 32 bytes")
}

/// A digest of what is written to it.
pub(crate) struct Hasher(Context);

impl Hasher {
    pub(crate) fn new() -> Self {
        Self(Context::new(&SHA256))
    }

    pub(crate) fn hex(&self) -> String {
        hex(self.0.clone().finish().as_ref())
    }
}

impl std::io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A number that is not zero and that no other process will draw.
pub(crate) fn random_name() -> Result<u64> {
    let mut bytes = [0; 8];
    fill_at_random(&mut bytes)?;
    Ok(u64::from_le_bytes(bytes).max(1))
}

/// From the operating system.
pub(crate) fn fill_at_random(bytes: &mut [u8]) -> Result<()> {
    (SystemRandom::new().fill(bytes))
        .map_err(|_| Error::Network("the system gives no random numbers".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fingerprint(json: &str) -> String {
        hex(&of_market(&serde_json::from_str(json).unwrap()).unwrap())
    }

    #[test]
    fn a_fingerprint_follows_the_meaning_and_not_the_spelling() {
        let short = r#"{"dimension": 2, "price": {"kind": "affine", "slope": 3}, "shared": {"at_most": [4, 5]}}"#;
        let long = short.replace("3", r#"[[3, 0], [0, 3]], "offset": [0, -0.0]"#);
        assert_eq!(fingerprint(short), fingerprint(&long));
        for other in [short.replace("at_most", "equal_to"), short.replace('3', "[3, 1]")] {
            assert_ne!(fingerprint(short), fingerprint(&other));
        }
        // From Python: sha256(struct.pack("<15d", 2,0, 2,4,5, 0, 0, 0,0, 0,0,3, 1,1,3)).
        assert_eq!(
            fingerprint(short),
            "7ecd6553ae2085e8d7bb0b4c70470632ac66c5422339fc8e56fb9ec2eb3024ed"
        );
    }
}
