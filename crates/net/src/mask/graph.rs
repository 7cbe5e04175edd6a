//! Who shares masks with whom: hosts stand in a ring, and each has the nearest on either side.
//!
//! That is Harary's graph. With k on either side, it stays connected without any 2k - 1 hosts.

/// Their positions, ascending.
pub(crate) fn neighbours(position: usize, hosts: usize) -> Vec<usize> {
    let reach = equipoise_core::integers::host_bits(hosts);
    let sides = (1..=reach).flat_map(|step| [position + step, position + hosts - step]);
    let mut around: Vec<_> = sides.map(|other| other % hosts).collect();
    around.sort_unstable();
    around.dedup();
    around
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_are_mutual_and_few() {
        for hosts in 1..70 {
            for position in 0..hosts {
                let around = neighbours(position, hosts);
                assert!(!around.contains(&position) && (hosts > 7 || around.len() == hosts - 1));
                assert!(around.iter().all(|&other| neighbours(other, hosts).contains(&position)));
            }
        }
        assert_eq!([1000, 1_000_000].map(|hosts| neighbours(7, hosts).len()), [20, 40]);
    }

    #[test]
    fn fewer_colluders_than_neighbours_cannot_split_the_rest() {
        let hosts = 14;
        let fewer = |set: &u32| (set.count_ones() as usize) < neighbours(0, hosts).len();
        for colluders in (0..1 << hosts).filter(fewer) {
            let mut open = vec![colluders.trailing_ones() as usize];
            let mut seen = colluders;
            while let Some(host) = open.pop() {
                if seen & 1 << host == 0 {
                    seen |= 1 << host;
                    open.extend(neighbours(host, hosts));
                }
            }
            assert_eq!(seen, (1 << hosts) - 1, "{colluders:b}");
        }
    }
}
