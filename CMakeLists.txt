cmake_minimum_required(VERSION 3.22)
project(roboalloc)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
include(cmake/drop_missing_includes.cmake)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
     msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})
# setup.py asks for a unity build, but the generated files of these two clash when joined.
set_target_properties(${PROJECT_NAME}__rosidl_generator_c
                      ${PROJECT_NAME}__rosidl_typesupport_introspection_cpp
                      PROPERTIES UNITY_BUILD OFF)
ament_export_dependencies(rosidl_default_runtime)

install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(FILES plugin.xml DESTINATION share/${PROJECT_NAME})
install(PROGRAMS scripts/machine scripts/allocator scripts/roboalloc
        DESTINATION lib/${PROJECT_NAME})

# setup.py turns this off, since pip installs the Python package and its command itself.
option(ROBOALLOC_PYTHON "Install the Python package and the roboalloc command" ON)
if(ROBOALLOC_PYTHON)
  ament_python_install_package(roboalloc_ros SETUP_CFG "${CMAKE_CURRENT_SOURCE_DIR}/setup.cfg")
  install(PROGRAMS scripts/roboalloc DESTINATION bin)
endif()

if(BUILD_TESTING)
  # A plain CTest entry: the ROS wheels have no ament_cmake_pytest.
  add_test(NAME pytest
           COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider
                   "--junit-xml=${CMAKE_BINARY_DIR}/test_results/${PROJECT_NAME}/pytest.xunit.xml"
           WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  set_tests_properties(pytest PROPERTIES TIMEOUT 1800 ENVIRONMENT_MODIFICATION
    "AMENT_PREFIX_PATH=path_list_prepend:${CMAKE_INSTALL_PREFIX};LD_LIBRARY_PATH=path_list_prepend:${CMAKE_INSTALL_PREFIX}/lib;PYTHONPATH=path_list_prepend:${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}")
endif()

ament_package()
