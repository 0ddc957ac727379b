"""The paper's face recognition: seven algorithms, and a fleet to show them on."""
