//! Builds a verifier or a signer from the provider, secret and setting arguments.

use std::path::Path;

use axum::BoxError;
use axum_webhooks::{Provider, Secret, Verifier, VerifierBuilder, testing::Signer};

use crate::{
    args::ProviderArgs,
    input,
    secrets::{Environment, LoadedSecret},
};

const NO_SECRET: &str = "give --secret-env or --secret-file";

/// A provider with the secrets and settings that the user gave for it.
pub struct Credentials {
    pub provider: Provider,
    /// This is empty only if the preset has built-in keys or fetches them.
    secrets: Vec<LoadedSecret>,
    pub environment: Environment,
    settings: Vec<(String, String)>,
}

impl Credentials {
    pub fn verifier(&self) -> VerifierBuilder {
        self.verifier_with(self.secrets.iter().map(|loaded| loaded.secret.clone()))
    }

    /// Returns a verifier whose secrets are trimmed, to diagnose white space around them.
    pub fn trimmed_verifier(&self) -> VerifierBuilder {
        self.verifier_with(self.secret_texts().map(Secret::from))
    }

    pub fn secret_texts(&self) -> impl Iterator<Item = &str> {
        self.secrets.iter().filter_map(|loaded| loaded.text.as_deref().map(str::trim))
    }

    fn verifier_with(&self, secrets: impl Iterator<Item = Secret>) -> VerifierBuilder {
        let builder = Verifier::builder(self.provider.clone());
        let builder = secrets.fold(builder, VerifierBuilder::secret);
        self.settings.iter().fold(builder, |builder, (name, value)| builder.setting(name, value))
    }

    /// Returns a signer that uses the first secret.
    pub fn signer(&self) -> Result<Signer, BoxError> {
        let secret = self.secrets.first().map(|loaded| loaded.secret.clone());
        let signer =
            self.signer_with(secret.ok_or(format!("{NO_SECRET}; `keygen` makes a key"))?)?;
        for setting in self.provider.facts().settings {
            let is_given = self.settings.iter().any(|(name, _)| name == setting.name);
            if setting.is_required && !setting.is_credential && !is_given {
                eprintln!(
                    "note: `{}` has a made-up value; give yours with --setting",
                    setting.name
                );
            }
        }
        Ok(signer)
    }

    pub fn signer_with(&self, secret: Secret) -> Result<Signer, BoxError> {
        let signer = Signer::new(self.provider.clone(), secret)?;
        Ok(self.settings.iter().fold(signer, |signer, (name, value)| signer.setting(name, value)))
    }
}

impl ProviderArgs {
    pub fn load(&self) -> Result<Credentials, BoxError> {
        let provider = parse_provider(&self.provider)?;
        let environment = Environment::load(&self.env_files)?;
        let settings = self.settings(&provider, &environment)?;
        let secrets = self.secrets.0.iter().map(|source| source.load(&environment));
        let mut secrets = secrets.collect::<Result<Vec<_>, _>>()?;
        if secrets.is_empty() && provider.facts().needs_secret {
            let default_variable = format!("{provider}_webhook_secret").to_uppercase();
            if !environment.has(&default_variable) {
                let places = "in the environment or in an --env-file";
                return Err(format!("{NO_SECRET}, or set {default_variable} {places}").into());
            }
            secrets.push(environment.secret(&default_variable)?);
        }
        Ok(Credentials { provider, secrets, environment, settings })
    }

    /// Reads `--setting` and `--setting-env`. Errors never quote an argument, which may hold a
    /// credential by mistake.
    fn settings(
        &self,
        provider: &Provider,
        environment: &Environment,
    ) -> Result<Vec<(String, String)>, BoxError> {
        let find_setting =
            |name| provider.facts().settings.iter().find(|setting| setting.name == name);
        let mut settings = Vec::new();
        for argument in &self.settings {
            let (name, value) =
                argument.split_once('=').ok_or("--setting must look like name=value")?;
            let value = match value.strip_prefix('@') {
                Some(path) => input::read_text(Path::new(path))?.trim_end().to_owned(),
                None if find_setting(name).is_some_and(|setting| setting.is_credential) => {
                    return Err(format!(
                        "`{name}` is a credential; give --setting-env {name}=VARIABLE"
                    )
                    .into());
                }
                None => value.to_owned(),
            };
            settings.push((name.to_owned(), value));
        }
        for argument in &self.settings_env {
            let (name, variable) =
                argument.split_once('=').ok_or("--setting-env must look like name=VARIABLE")?;
            let value = environment.text(variable).ok_or_else(|| {
                let name = find_setting(name).map_or("a setting", |setting| setting.name);
                format!(
                    "the variable for {name} is not set; give its name without `$`, not its value"
                )
            })?;
            settings.push((name.to_owned(), value));
        }
        Ok(settings)
    }
}

pub fn parse_provider(name: &str) -> Result<Provider, BoxError> {
    name.parse().map_err(|error: axum_webhooks::ConfigError| {
        let error = error.to_string();
        if error.contains("needs the feature") {
            return format!("this build has no preset {name:?}; {}", crate::FULL_BUILD_HINT).into();
        }
        format!("{error} (`axum-webhooks providers`)").into()
    })
}
