"""Giving PyTorch the threads and the GPU of a job."""

import os
from collections.abc import Mapping

import torch

from ictalflow.errors import InputError


def claim_device(threads: int, resources: Mapping[str, object]) -> str:
    """Set the threads, and return `cuda` if the job's `gpu` or `gres` resource grants a GPU.

    Call it before the first tensor is made.
    """
    # Back-propagation takes and frees a gigabyte at each pass; huge pages make that cheaper.
    os.environ.setdefault("THP_MEM_ALLOC_ENABLE", "1")
    torch.set_num_threads(threads)
    granted = str(resources.get("gpu") or 0) != "0" or "gpu" in str(resources.get("gres", ""))
    if not granted:
        return "cpu"
    # cuBLAS repeats its results only with a fixed workspace.
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    if not torch.cuda.is_available():
        raise InputError(
            f"The rule train_attention was given a GPU, but PyTorch {torch.__version__} finds "
            "none. Install a CUDA build of PyTorch, or remove the rule's `gpu` or `gres` resource."
        )
    torch.backends.cudnn.deterministic = True
    return "cuda"
