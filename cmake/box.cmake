# Builds the command rok-box. It has a cargo folder of its own, because librok is built with other flags.

file(GLOB_RECURSE box_inputs CONFIGURE_DEPENDS src/*.rs box/src/*)
set(box_program "${PROJECT_BINARY_DIR}/bin/rok-box")
add_custom_command(
  OUTPUT "${box_program}"
  COMMAND ${cargo} build --release --locked --package rok-box ${features} --target-dir "${ROK_CARGO_DIR}/box"
  COMMAND ${CMAKE_COMMAND} -E copy "${ROK_CARGO_DIR}/box/release/rok-box" "${box_program}"
  DEPENDS ${box_inputs} Cargo.toml Cargo.lock box/Cargo.toml
  COMMENT "Building rok-box" VERBATIM)
add_custom_target(rok_box ALL DEPENDS "${box_program}")
# `make library` alone may come before an installation.
install(PROGRAMS "${box_program}" DESTINATION bin OPTIONAL)
