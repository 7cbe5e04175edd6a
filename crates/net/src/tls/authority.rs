//! A certificate authority for one deployment.

use std::fs::{self, DirBuilder};
use std::path::Path;
use std::time::{Duration, SystemTime};

use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, SanType,
};
use tokio_rustls::rustls::pki_types::ServerName;

use super::certificate::Certificate;
use super::files::{AGENTS_FILE, AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};
use super::grant::{Grant, Role};
use crate::{Error, Result, digest};

const AUTHORITY_KEY_FILE: &str = "ca.key";
const AUTHORITY_LIFE: Duration = Duration::from_secs(20 * 365 * 86_400);
/// Certificates start this far in the past, for machines whose clocks are behind.
const CLOCK_SLACK: Duration = Duration::from_secs(3600);

/// Issues the directories that [`crate::Credentials::load`] reads. Only their owner can open them.
///
/// No certificate outlives its authority: a later `until` is brought forward to that end.
pub struct Authority {
    issuer: Issuer<'static, KeyPair>,
    certificate: String,
    end: SystemTime,
}

impl Authority {
    /// Opens the authority in a directory, and founds one there if there is none.
    pub fn open(directory: &Path) -> Result<Self> {
        let certificate_path = directory.join(AUTHORITY_FILE);
        let key_path = directory.join(AUTHORITY_KEY_FILE);
        if !certificate_path.exists() && !key_path.exists() {
            let name = format!("Equipoise authority {:016x}", digest::random_name()?);
            let (certificate, key) =
                new_authority(&name).map_err(|error| Error::file(directory, error))?;
            write_private(
                directory,
                &[(AUTHORITY_KEY_FILE, &key), (AUTHORITY_FILE, &certificate)],
            )?;
        }
        let read = |path| fs::read_to_string(path).map_err(|error| Error::file(path, error));
        let certificate = read(&certificate_path)?;
        let key =
            KeyPair::from_pem(&read(&key_path)?).map_err(|error| Error::file(&key_path, error))?;
        let own = Certificate::read(&certificate_path)?;
        own.check_not_expired()?;
        if *own.parsed().public_key().subject_public_key.data != *key.public_key_raw() {
            return Err(Error::file(&key_path, format!("is not the key of {AUTHORITY_FILE}")));
        }
        let issuer = Issuer::from_ca_cert_pem(&certificate, key)
            .map_err(|error| Error::file(&certificate_path, error))?;
        Ok(Self { issuer, certificate, end: own.end() })
    }

    /// Writes credentials for a coordinator that hosts dial by these DNS names or IP addresses.
    pub fn issue_coordinator(
        &self,
        directory: &Path,
        names: &[String],
        until: SystemTime,
    ) -> Result<()> {
        let names = server_names(directory, names)?;
        self.issue(directory, "Equipoise coordinator", &[ServerAuth], names, until)
    }

    /// Writes credentials for a host that may speak for any of these agents, and for no other.
    pub fn issue_host(&self, directory: &Path, ids: &[String], until: SystemTime) -> Result<()> {
        let names = agent_names(directory, Role::Host, ids)?;
        self.issue(directory, "Equipoise host", &[ClientAuth], names, until)
    }

    /// Writes credentials for a relay that is dialled by these names, and that may pass on the
    /// hosts of these agents and of no other.
    pub fn issue_relay(
        &self,
        directory: &Path,
        names: &[String],
        ids: &[String],
        until: SystemTime,
    ) -> Result<()> {
        if names.is_empty() || ids.is_empty() {
            return Err(Error::file(directory, "a relay needs at least one name and one agent"));
        }
        let names = [server_names(directory, names)?, agent_names(directory, Role::Relay, ids)?];
        self.issue(directory, "Equipoise relay", &[ServerAuth, ClientAuth], names.concat(), until)
    }

    fn issue(
        &self,
        directory: &Path,
        subject: &str,
        purposes: &[ExtendedKeyUsagePurpose],
        names: Vec<SanType>,
        until: SystemTime,
    ) -> Result<()> {
        if names.is_empty() {
            return Err(Error::file(directory, "a certificate needs at least one name or agent"));
        }
        if until > SystemTime::now() + AUTHORITY_LIFE {
            return Err(Error::Usage("a certificate can be valid for at most 20 years".into()));
        }
        let mut parameters = parameters(subject, until.min(self.end));
        parameters.subject_alt_names = names;
        parameters.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        parameters.extended_key_usages = purposes.to_vec();
        parameters.use_authority_key_identifier_extension = true;
        let key = new_key().map_err(|error| Error::file(directory, error))?;
        let certificate = parameters
            .signed_by(&key, &self.issuer)
            .map_err(|error| Error::file(directory, error))?;
        write_private(
            directory,
            &[
                (KEY_FILE, &key.serialize_pem()),
                (CERTIFICATE_FILE, &certificate.pem()),
                (AUTHORITY_FILE, &self.certificate),
            ],
        )
    }
}

fn server_names(directory: &Path, names: &[String]) -> Result<Vec<SanType>> {
    if let Some(name) = names.iter().find(|name| ServerName::try_from(name.as_str()).is_err()) {
        return Err(Error::Usage(format!(
            "{name:?} is neither a DNS name nor an IP address; give it with no port"
        )));
    }
    let parameters =
        CertificateParams::new(names).map_err(|error| Error::file(directory, error))?;
    Ok(parameters.subject_alt_names)
}

/// A list that is too long for a certificate goes into a file beside it.
fn agent_names(directory: &Path, role: Role, ids: &[String]) -> Result<Vec<SanType>> {
    let mut ids = ids.to_vec();
    ids.sort_unstable();
    ids.dedup();
    let listed = Grant::list(role, &ids);
    let agents = directory.join(AGENTS_FILE);
    if listed.is_none() {
        write_private(
            directory,
            &[(AGENTS_FILE, &serde_json::Value::from(ids.clone()).to_string())],
        )?;
    } else if agents.exists() {
        fs::remove_file(&agents).map_err(|error| Error::file(&agents, error))?;
    }
    let uris = listed.unwrap_or_else(|| vec![Grant::summary(role, &ids)]).into_iter();
    let names = uris.map(|uri| uri.try_into().map(SanType::URI)).collect::<Result<_, _>>();
    names.map_err(|error| Error::file(directory, error))
}

/// A new authority's certificate and key.
fn new_authority(name: &str) -> Result<(String, String), rcgen::Error> {
    let mut parameters = parameters(name, SystemTime::now() + AUTHORITY_LIFE);
    parameters.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    parameters.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let key = new_key()?;
    Ok((parameters.self_signed(&key)?.pem(), key.serialize_pem()))
}

/// A handshake on the library's default, P-384, takes long enough to choke a thousand joins.
fn new_key() -> Result<KeyPair, rcgen::Error> {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)
}

fn parameters(subject: &str, until: SystemTime) -> CertificateParams {
    let mut parameters = CertificateParams::default();
    parameters.distinguished_name = DistinguishedName::new();
    parameters.distinguished_name.push(DnType::CommonName, subject);
    parameters.not_before = (SystemTime::now().min(until) - CLOCK_SLACK).into();
    parameters.not_after = until.into();
    parameters
}

fn write_private(directory: &Path, files: &[(&str, &str)]) -> Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(directory).map_err(|error| Error::file(directory, error))?;
    for (name, text) in files {
        equipoise_files::write_privately(&directory.join(name), |file| {
            file.write_all(text.as_bytes())
        })?;
    }
    Ok(())
}
