//! Where the networks' tensors live.

use crate::EngineError;

/// A place to compute. The default is this machine's CPU, with pidlc's own kernels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Device {
    /// A device that runs ordinary tensor operations only.
    general: Option<burn::tensor::Device>,
}

impl Device {
    /// `cpu`, or with the `tch` feature `libtorch` (its CPU device), `cuda` or `cuda:N`.
    pub fn named(name: &str) -> Result<Self, EngineError> {
        let missing = |problem: String| EngineError::MissingDevice { name: name.to_owned(), problem };
        let lower = name.to_ascii_lowercase();
        let gpu = match lower.split_once(':') {
            None if lower == "cpu" => return Ok(Self::default()),
            None if lower == "libtorch" => None,
            None if lower == "cuda" => Some(0),
            Some(("cuda", index)) if index.parse::<u8>().is_ok() => index.parse().ok(),
            _ => {
                return Err(missing("is not available; the devices are `cpu`, `libtorch`, `cuda` and `cuda:N`".into()));
            }
        };
        libtorch(gpu).map(|device| Self { general: Some(device) }).map_err(missing)
    }

    /// The CPU by the path that other devices take, so that this path can be tested without libtorch.
    #[doc(hidden)]
    pub fn emulated() -> Self {
        Self { general: Some(burn::tensor::Device::flex()) }
    }

    pub(crate) fn has_kernels(&self) -> bool {
        self.general.is_none()
    }

    pub(crate) fn burn(&self) -> burn::tensor::Device {
        self.general.clone().unwrap_or_else(burn::tensor::Device::flex)
    }
}

#[cfg(feature = "tch")]
#[expect(deprecated, reason = "burn-tch is the one GPU backend that builds without a GPU toolkit")]
fn libtorch(gpu: Option<u8>) -> Result<burn::tensor::Device, String> {
    let count = tch::Cuda::device_count();
    match gpu {
        None => Ok(burn::tensor::Device::libtorch()),
        Some(index) if i64::from(index) < count => Ok(burn::tensor::Device::libtorch_cuda(usize::from(index))),
        Some(_) => Err(format!(
            "is not available, as libtorch sees {count} CUDA devices; check the driver, and that libtorch is a CUDA build"
        )),
    }
}

#[cfg(not(feature = "tch"))]
fn libtorch(_: Option<u8>) -> Result<burn::tensor::Device, String> {
    Err("is not available in this build; build pidlc with `--features tch`".into())
}
