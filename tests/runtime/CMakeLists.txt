foreach(folder analysis proof schedule search)
  add_subdirectory(${folder})
endforeach()
