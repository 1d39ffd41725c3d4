reckon_test(core_test reckon::test_support reckon::pipeline_common)
