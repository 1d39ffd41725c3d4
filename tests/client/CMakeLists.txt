pkg_check_modules(Zlib REQUIRED IMPORTED_TARGET zlib)
pkg_check_modules(OpenExr REQUIRED IMPORTED_TARGET OpenEXR)
reckon_test(client_test reckon::test_support reckon::report reckon::uplink reckon::ros_bridge
            OpenCV::core OpenCV::imgcodecs PkgConfig::OpenExr PkgConfig::Zlib)
