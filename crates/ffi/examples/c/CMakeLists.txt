cmake_minimum_required(VERSION 3.16)
project(patchtree_example LANGUAGES C)

find_package(patchtree REQUIRED)
foreach(linkage static shared)
  add_executable(preview_${linkage} preview.c)
  target_link_libraries(preview_${linkage} PRIVATE patchtree::${linkage})
endforeach()
