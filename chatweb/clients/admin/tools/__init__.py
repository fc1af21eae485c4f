"""The pages on which a gateway's tools are set up and tried."""
