pkg_check_modules(Zlib REQUIRED IMPORTED_TARGET zlib)
reckon_test(client_test reckon::test_support reckon::report reckon::uplink
            OpenCV::core OpenCV::imgcodecs PkgConfig::Zlib)
