"""Factor graphs: intake, structure detection, Fourier bases and named families."""
