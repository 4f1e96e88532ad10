"""Study: ΔCoVaR by Adrian and Brunnermeier's regressions (Danielsson et al., 2014, Appendix C)."""
