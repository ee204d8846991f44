if(NOT TARGET nncsc)
  return()
endif()

file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.nncs)
foreach(example ${examples})
  get_filename_component(name ${example} NAME_WE)
  add_test(NAME example_${name} COMMAND ${CMAKE_COMMAND}
    -DNNCSC=$<TARGET_FILE:nncsc> -DSPEC=${example} -P ${CMAKE_CURRENT_SOURCE_DIR}/expect_verdict.cmake)
  set_tests_properties(example_${name} PROPERTIES ENVIRONMENT NNCS_CACHE_DIR=${CMAKE_CURRENT_BINARY_DIR}/cache)
endforeach()
