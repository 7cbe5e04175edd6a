//! The time and the peak memory of reading ever longer logs and planning one day of each.
//!
//! `cargo bench --bench reading`. Each size runs in a process of its own, so
//! that the peak is its own. Memory is measured on Linux only.

use std::error::Error;
use std::io::{BufWriter, Write};
use std::process::Command;
use std::time::Instant;

use equipoise_charging::{Options, Plan, Source};
use jiff::SignedDuration;
use jiff::civil::datetime;

const SIZES: [i64; 4] = [125_000, 250_000, 500_000, 1_000_000];
const REPEATS: usize = 3;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    if let [_, flag, path] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--read"
    {
        return read(path);
    }
    println!(
        "{:>9} {:>8} {:>8} {:>9} {:>8} {:>11}",
        "rows", "file, MB", "time, s", "µs a row", "peak, MB", "bytes a row"
    );
    for rows in SIZES {
        let log = tempfile::NamedTempFile::new()?;
        write_log(&mut BufWriter::new(log.as_file()), rows)?;
        let mut seconds = f64::INFINITY;
        let mut peak = 0.0;
        for _ in 0..REPEATS {
            let run =
                Command::new(std::env::current_exe()?).arg("--read").arg(log.path()).output()?;
            let printed = String::from_utf8(run.stdout)?;
            let figures = printed.trim().split_once(' ');
            let (time, bytes) =
                figures.ok_or_else(|| String::from_utf8_lossy(&run.stderr).into_owned())?;
            seconds = seconds.min(time.parse()?);
            peak = bytes.parse()?;
        }
        let size = log.as_file().metadata()?.len() as f64;
        let count = rows as f64;
        println!(
            "{rows:>9} {:>8.1} {seconds:>8.2} {:>9.2} {:>8.0} {:>11.0}",
            size / 1e6,
            seconds * 1e6 / count,
            peak / 1e6,
            peak / count
        );
    }
    Ok(())
}

/// An unsorted year in a European layout: semicolons, decimal commas, local day-first times, and
/// one row in a hundred with no departure.
fn write_log(out: &mut impl Write, rows: i64) -> Outcome {
    writeln!(out, "Session ID;Site;Plug in;Plug out;Energy (kWh);Max power (kW)")?;
    let time = |minutes| {
        (datetime(2024, 1, 1, 0, 0, 0, 0) + SignedDuration::from_mins(minutes))
            .strftime("%d.%m.%Y %H:%M")
    };
    for row in 0..rows {
        let arrival = row * 7_919 % 525_600;
        let departure = time(arrival + 90 + row * 31 % 700).to_string();
        let departure = if row % 100 == 0 { "NA" } else { &departure };
        let site = row % 97;
        let whole = 2 + row % 9;
        let part = row % 100;
        writeln!(out, "{row};site {site};{};{departure};{whole},{part:02};7,4", time(arrival))?;
    }
    Ok(out.flush()?)
}

fn read(path: &str) -> Outcome {
    let mut options = Options::default();
    options.timezone = Some("Europe/Oslo".to_owned());
    let started = Instant::now();
    std::hint::black_box(Plan::new(&Source::path(path), &options)?);
    let seconds = started.elapsed().as_secs_f64();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
    });
    println!("{seconds} {}", peak.map_or(f64::NAN, |kib| kib * 1024.0));
    Ok(())
}
