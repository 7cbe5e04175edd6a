//! The `--out` directory of `certs`, all of which comes from one authority.

use std::fs;
use std::path::{Path, PathBuf};

use equipoise_files::write_privately;
use equipoise_net::{Authority, Certificate};

use crate::failure::Failure;

pub(super) const AUTHORITY_FILE: &str = "ca.pem";
pub(super) const CERTIFICATE_FILE: &str = "cert.pem";
const AUTHORITY_KEY_FILE: &str = "ca.key";

pub(super) struct Store<'a>(pub(super) &'a Path);

impl Store<'_> {
    pub(super) fn usual_home(&self) -> PathBuf {
        self.0.join("authority")
    }

    pub(super) fn coordinator(&self) -> PathBuf {
        self.0.join("coordinator")
    }

    pub(super) fn hosts(&self) -> PathBuf {
        self.0.join("hosts")
    }

    pub(super) fn relays(&self) -> PathBuf {
        self.0.join("relays")
    }

    /// A copy of the authority's certificate, which stays when all else has been handed out.
    pub(super) fn record(&self) -> PathBuf {
        self.0.join("authority.pem")
    }

    /// The directories with a certificate. A machine's own directory is its only holder.
    pub(super) fn holders(&self) -> Result<Vec<PathBuf>, Failure> {
        let mut holders = vec![self.0.to_owned(), self.coordinator()];
        for group in [self.hosts(), self.relays()].iter().filter(|group| group.is_dir()) {
            let unreadable = |cause| Failure::input(format!("{}: {cause}", group.display()));
            for entry in fs::read_dir(group).map_err(unreadable)? {
                holders.push(entry.map_err(unreadable)?.path());
            }
        }
        holders.retain(|holder| holder.join(CERTIFICATE_FILE).exists());
        holders.sort();
        Ok(holders)
    }

    /// Founds the authority only where nothing shows that there is one already.
    pub(super) fn open_authority(&self, home: &Path, renew: bool) -> Result<Authority, Failure> {
        let files = [AUTHORITY_KEY_FILE, AUTHORITY_FILE];
        let missing: Vec<_> = files.into_iter().filter(|name| !home.join(name).exists()).collect();
        if missing.is_empty() {
            self.check_issuer(home)?;
        } else if let Some(sign) = self.sign_of_authority(home, renew) {
            return Err(Failure::input(format!(
                "found no {} in {}, though {sign}. Machines would not trust a second authority, so \
                 none was founded. Put the authority back, or say where it is with --authority \
                 DIR. If it is lost, start afresh under a new --out, with neither --authority nor \
                 --renew, and give every machine new credentials",
                missing.join(" and no "),
                home.display(),
            )));
        }
        let authority = Authority::open(home)?;
        if !self.record().exists() {
            equipoise_files::create_directory(self.0)?;
            write_privately(&self.record(), |file| {
                file.write_all(&fs::read(home.join(AUTHORITY_FILE))?)
            })?;
        }
        Ok(authority)
    }

    fn sign_of_authority(&self, home: &Path, renew: bool) -> Option<String> {
        if home != self.usual_home() {
            return Some("--authority names it".into());
        }
        let traces = [
            home.join(AUTHORITY_FILE),
            home.join(AUTHORITY_KEY_FILE),
            self.coordinator().join(CERTIFICATE_FILE),
            self.0.join(CERTIFICATE_FILE),
            self.0.join(AUTHORITY_KEY_FILE),
            self.record(),
        ];
        let is_used =
            |group: &PathBuf| fs::read_dir(group).is_ok_and(|mut all| all.next().is_some());
        let trace = (traces.into_iter().find(|trace| trace.exists()))
            .or([self.hosts(), self.relays()].into_iter().find(is_used))
            .or(home.is_symlink().then(|| home.to_owned()).filter(|link| !link.exists()));
        match trace {
            Some(trace) => Some(format!("{} shows that there is an authority", trace.display())),
            None => renew.then(|| "--renew says that there is an authority".into()),
        }
    }

    fn check_issuer(&self, home: &Path) -> Result<(), Failure> {
        let authority = Certificate::read(&home.join(AUTHORITY_FILE))?;
        // The holders were checked when the record was written, and may be very many.
        let witnesses = match self.record().exists() {
            true => vec![self.record()],
            false => self.holders()?.iter().map(|holder| holder.join(CERTIFICATE_FILE)).collect(),
        };
        for witness in witnesses {
            if !Certificate::read(&witness)?.comes_from(&authority) {
                return Err(Failure::input(format!(
                    "{} comes from another authority than the one in {}, and machines of the two \
                     would not trust each other. Name the right one with --authority DIR, or keep \
                     each authority's credentials under an --out of its own",
                    witness.display(),
                    home.display(),
                )));
            }
        }
        Ok(())
    }
}
