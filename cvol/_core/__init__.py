"""Compiled kernels: every loop over observations or paths. Nothing here is public.

Each folder of kernels calls `dispatch.prefer_vector_build`, or it would run the baseline build.
"""
