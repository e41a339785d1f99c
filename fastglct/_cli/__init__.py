"""The `fastglct` command. Its modules load Numba only once there is work to do."""
