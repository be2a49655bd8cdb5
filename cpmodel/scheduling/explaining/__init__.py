"""What a result says beyond its times: meets, waits, clashes and assumptions."""
