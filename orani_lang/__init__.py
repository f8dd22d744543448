"""An open compiler and solver for general equilibrium models written in TABLO."""
