reckon_test(client_test reckon::test_support)
