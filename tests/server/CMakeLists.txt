reckon_test(server_test reckon::server reckon::client reckon::uplink reckon::simulation)
