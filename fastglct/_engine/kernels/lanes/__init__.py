"""An FFT with one line in each vector lane. `driver` describes the panel that all its parts work on."""
