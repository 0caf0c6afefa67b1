"""An alloy's energies, from those of its end members."""
