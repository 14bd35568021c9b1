"""The bundled detector, and the simulator and training that rebuild it."""
