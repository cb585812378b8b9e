# Each also builds with harnn::harnn alone; the precompiled target only saves time.
foreach(name deepconvlstm single_accelerometer res_bidir_lstm dense_convlstm activity_image
             activity_image_plus custom_layer live)
  add_executable(example_${name} ${name}.cpp)
  harnn_link(example_${name} harnn::precompiled)
endforeach()
harnn_link(example_activity_image_plus harnn::svm)
harnn_link(example_custom_layer harnn::eigen harnn::onnx)
