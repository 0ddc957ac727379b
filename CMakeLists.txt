cmake_minimum_required(VERSION 3.16)
project(roboalloc)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
include(cmake/drop_missing_includes.cmake)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})
ament_export_dependencies(rosidl_default_runtime)

install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/machine scripts/allocator scripts/roboalloc
        DESTINATION lib/${PROJECT_NAME})

# setup.py turns this off, since pip installs the Python package and its command itself.
option(ROBOALLOC_PYTHON "Install the Python package and the roboalloc command" ON)
if(ROBOALLOC_PYTHON)
  ament_python_install_package(roboalloc_ros SETUP_CFG "${CMAKE_CURRENT_SOURCE_DIR}/setup.cfg")
  install(PROGRAMS scripts/roboalloc DESTINATION bin)
endif()

ament_package()
