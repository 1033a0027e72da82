//! Signing requests, so that your tests run the real check.

mod sample;
mod signer;
mod specimen;
mod vendor;

pub use self::{sample::Sample, signer::Signer};
