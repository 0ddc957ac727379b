"""What every node uses: its spinner, QoS, parameters, log and conversions."""
