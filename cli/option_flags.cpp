// A flag for each option of the models and of training. Names and defaults come from the library.
// An option that has no help here is an error.

#include <harnn/study/plan.hpp>

#include "flag_builder.hpp"

namespace harnn::cli {
namespace {

using detail::join;
using detail::text;

const Settings& option_help() {
  static const Settings help{
      // The models.
      {"baseline", "Use the thesis's CNN, with dense layers in place of the LSTMs."},
      {"bidirectional", "Run each LSTM layer in both directions."},
      {"blocks", "The number of residual blocks."},
      {"cells", "The hidden size of each LSTM, or of the dense layers of a baseline CNN."},
      {"convolutions", "The number of convolution layers along time."},
      {"cost", "The SVMs' regularisation parameter C."},
      {"dcm", "Use the dense connection module."},
      {"dropout", "The probability of dropping an activation in training."},
      {"filters", "The output channels of each convolution."},
      {"first_stride",
       "The stride of the first convolution, in samples. 0 chooses it by the window."},
      {"forms",
       "Also give the network each channel standardised within the window, and its log standard "
       "deviation."},
      {"fusion",
       "How the dense connection module joins feature maps: a sums, b averages, and c and d learn "
       "weights."},
      {"kernel", "The length of the convolution kernels, in samples."},
      {"layers", "The number of LSTM layers in each block."},
      {"magnitudes",
       "Also give the network each sensor's magnitude, and the differences between samples."},
      {"mfam", "Use the multilayer feature aggregation module."},
      {"modules", "The number of Inception modules."},
      {"peepholes", "Let the LSTMs' gates see the cell state."},
      {"rectified",
       "Normalise rectified scores by their sum, as in the paper, in place of a softmax."},
      {"residual", "Add a shortcut around each LSTM layer."},
      {"sensor_kernel",
       "The kernel size across sensors in the aggregation module. It must be odd."},
      {"spectrum", "Take the 2-D Fourier magnitude of the signal image."},
      {"svm_rotation",
       "Standard deviation of the random rotation of the SVMs' extra windows, in degrees."},
      {"threshold",
       "The ratio of two classes' probabilities below which an SVM decides. 0 computes it as in "
       "the paper."},
      {"time_kernel", "The kernel size along time, in samples. It must be odd."},
      {"widths", "The output channels of each convolution, as a list."},
      {"windows_per_class", "The most windows of each class that the SVMs train on."},
      // Training.
      {"epochs", "The number of passes over the training windows."},
      {"batch", "The number of windows in a batch."},
      {"optimiser",
       "The optimiser, with PyTorch's equations. Changing it also resets the learning rate."},
      {"learning_rate", "The learning rate, before the schedule."},
      {"momentum", "SGD's momentum, or Adam's beta 1."},
      {"decay",
       "The decay of the mean squared gradient: RMSProp's and Adadelta's rho, or Adam's beta 2."},
      {"epsilon", "What the optimiser adds to its denominator."},
      {"weight_decay", "AdamW's decoupled weight decay, on weight matrices only."},
      {"l2",
       "Add this / 2 times the sum of the squared weights to the loss, for weight matrices only."},
      {"clip_norm", "Clip the gradients to this global norm. 0 does not clip."},
      {"schedule", "How the learning rate changes during the run."},
      {"step_epochs", "The epochs between two drops of the step schedule."},
      {"step_factor", "What each drop of the step schedule multiplies the learning rate by."},
      {"warmup", "The fraction of the run over which the learning rate rises from 0."},
      {"loss", "Cross-entropy over a softmax, or over one sigmoid for each class."},
      {"label_smoothing", "The fraction of each target that is spread evenly over all classes."},
      {"class_weights", "A weight in the loss for each class, as in 1,2,1."},
      {"balance_classes", "Weight each class in inverse proportion to its number of windows."},
      {"scaling",
       "How the channels are normalised. by-sensor gives a sensor's axes one standard deviation, "
       "and cap shrinks only large channels."},
      {"spread", "The standard deviation that scaling gives, or the top of its range."},
      {"rotation", "Standard deviation of the random rotation about each axis, in degrees."},
      {"gain", "Standard deviation of the logarithm of a random gain on each channel."},
      {"jitter", "Standard deviation of added Gaussian noise, measured after scaling."},
      {"time_warp", "The largest random change of speed within a window, as a fraction below 1."},
      {"channel_dropout", "The probability of dropping a whole channel from a window."},
      {"slide", "Cut each window at a random place between its neighbours, anew in each epoch."},
      {"shift",
       "The largest random shift in time of a window without neighbours, as a fraction of its "
       "length."},
      {"zoom", "The largest logarithm of a random change of speed over the whole window."},
      {"mixup",
       "Mixup's alpha, up to 1. Pairs of windows and their labels are blended. 0 turns it off."},
      {"validation", "The fraction of the training subjects that is held out for validation."},
      {"keep", "Which epoch's weights to keep: the best on the validation windows, or the last."},
      {"patience", "Stop after this many epochs without a better one. 0 never stops early."},
      {"calibrate", "Fit a softmax temperature on the validation windows."},
      {"refit", "Afterwards, train for this fraction of the epochs on the validation windows too."},
      {"orientation", "With any, the sensor may be worn any way round."},
      {"logit_adjustment",
       "After training, subtract this times the log of each class's frequency from its logit. That "
       "favours rare classes."},
      {"ensemble",
       "Train this many networks, up to 32, and average their logits in one model file."}};
  return help;
}

std::string spelled_for_help(const std::string& value) {
  if (value == "true" || value == "false") return value == "true" ? "on" : "off";
  return value.empty() ? "none" : value;
}

/// The value is kept as text in `Arguments::settings`, once it is known to be a T.
template <class T>
Flag option_flag(const std::string& option, const std::string& default_text) {
  detail::require(option_help().contains(option), "the option '", option, "' has no help");
  std::string name = "--" + option;
  std::ranges::replace(name, '_', '-');
  Flag flag = FlagBuilder::typed<T>(name, option_help().at(option), default_text);
  flag.store = [option](Arguments& arguments, const std::string& spelled) {
    detail::parse_value<T>(spelled);
    arguments.settings[option] = spelled;
  };
  return flag;
}

}  // namespace

void add_model_flags(FlagBuilder& flags, const char* default_model) {
  flags.group("Model");
  flags.value("--model", FIELD(model), "The architecture.", default_model, "NAME").choices =
      model_names();
  // For each option, the models that have each default.
  std::map<std::string, std::map<std::string, std::vector<std::string>>> defaults;
  for (const std::string& model : model_names()) {
    for (const auto& [option, value] : model_options(model))
      defaults[option][spelled_for_help(value)].push_back(model);
  }
  for (const auto& [option, by_value] : defaults) {
    std::vector<std::string> parts;
    for (const auto& [value, models] : by_value)
      parts.push_back(text(value, " for ", join(models)));
    const bool is_switch = by_value.contains("on") || by_value.contains("off");
    flags.add(option_flag<std::string>(option, join(parts, "; "))).placeholder =
        is_switch ? "on|off" : "VALUE";
  }
}

void add_recipe_flags(FlagBuilder& flags) {
  flags.group("Training (each model's recipe has defaults of its own)");
  flags.add({.name = "--recipe",
             .placeholder = "NAME",
             .help = "The settings that the other training flags start from: harnn's, or those of "
                     "the model's paper.",
             .default_text = "harnn",
             .store = [](Arguments& arguments,
                         const std::string& name) { arguments.settings["recipe"] = name; },
             .choices = {"harnn", "paper"}});
  flags.value("--seed", FIELD(seed),
              "The seed of the initial weights, the shuffling and the augmentation.", "0");
  // A small data set gets more epochs and smaller batches than these.
  constexpr Index many_windows = 100'000;
  make_recipe({.device = {}}, many_windows)
      .fields([&]<class T>(const std::string& name, const T& value) {
        if (name == "seed") return;
        const bool by_size = name == "epochs" || name == "batch";
        flags.add(
            option_flag<T>(name, text(spelled_for_help(detail::format_value(value)), " for compact",
                                      by_size ? " on a large data set" : "")));
      });
}

}  // namespace harnn::cli
