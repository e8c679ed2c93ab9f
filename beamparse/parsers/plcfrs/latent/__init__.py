"""Latent annotations for a PLCFRS (Matsuzaki et al. 2005; Petrov et al. 2006; Gebhardt 2018)."""
