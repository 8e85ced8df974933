"""Sparse and low-rank models of patches: OMP, K-SVD, SSIM coding and HOSVD."""
