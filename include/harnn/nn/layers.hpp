#pragma once

// Every built-in layer, the operations that they are made of, and the network that holds them.

#include <harnn/nn/attention_pool.hpp>
#include <harnn/nn/batch_norm.hpp>
#include <harnn/nn/bilstm.hpp>
#include <harnn/nn/convolution.hpp>
#include <harnn/nn/dense.hpp>
#include <harnn/nn/dense_connection.hpp>
#include <harnn/nn/dropout.hpp>
#include <harnn/nn/graph.hpp>
#include <harnn/nn/gru.hpp>
#include <harnn/nn/layer_norm.hpp>
#include <harnn/nn/lstm.hpp>
#include <harnn/nn/network.hpp>
#include <harnn/nn/nonlinearities.hpp>
#include <harnn/nn/ops.hpp>
#include <harnn/nn/pooling.hpp>
#include <harnn/nn/reshape.hpp>
#include <harnn/nn/residual.hpp>
#include <harnn/nn/scale.hpp>
#include <harnn/nn/self_attention.hpp>
#include <harnn/nn/sequential.hpp>
