#pragma once

// Formats that harnn does not read, and how to convert each.

#include <harnn/data/files/source.hpp>
#include <harnn/data/text/lines.hpp>

namespace harnn::detail {

struct UnreadFormat {
  /// How its files start, if that tells.
  std::string_view magic;
  /// Its file ending, if that tells.
  std::string_view extension;
  const char* name;
  const char* remedy;
};

inline constexpr auto unread_formats = std::to_array<UnreadFormat>({
    {"MD\xFC\x03", ".cwa", "an Axivity .cwa file", "export it as CSV with OmGui or cwa-convert"},
    {"Device Identity", "", "a GENEActiv .bin file",
     "convert it to CSV with the GENEActiv PC software's Data Converter, or with the R package "
     "GENEAread"},
    {"", ".gt3x", "an ActiGraph .gt3x file",
     "export it as raw CSV with ActiLife, or with the Python package pygt3x"},
    {"", ".agd", "an ActiGraph .agd file", "export it as CSV with ActiLife"},
    {"PAR1", ".parquet", "a Parquet file",
     "convert it to CSV, as with pandas.read_parquet(path).to_csv('out.csv')"},
    {"ARROW1", ".feather", "an Arrow or Feather file",
     "convert it to CSV, as with pandas.read_feather(path).to_csv('out.csv')"},
    {"", ".xlsx", "an Excel workbook (xlsx)", "save each sheet as CSV"},
    {"\xD0\xCF\x11\xE0", "", "an Excel workbook (xls) or another Office file",
     "save each sheet as CSV"},
    {"", ".ods", "an OpenDocument spreadsheet", "save each sheet as CSV"},
    {"\x89HDF", "", "an HDF5 file", "save its arrays as .npy, as with h5py and numpy.save"},
    {"MATLAB ", ".mat", "a MATLAB file of no known data set",
     "save its samples as CSV with writematrix"},
    {"SQLite format", "", "an SQLite database", "export its table with sqlite3 -header -csv"},
    {"Obj\x01", ".avro", "an Avro file, as Empatica's EmbracePlus saves",
     "convert it to CSV, as with the Python package fastavro"},
    {"", ".fit", "a Garmin FIT file", "convert it to CSV with the FIT SDK's FitCSVTool"},
    {"", ".edf", "an EDF file", "export it as CSV, as with EDFbrowser"},
    {"", ".cbor", "a CBOR file", "export the Edge Impulse project as JSON or CSV"},
    {"", ".npz", "a NumPy .npz archive",
     "unpack it with unzip, which gives a .npy file for each array"},
    {"", ".pkl", "a Python pickle", "save its contents as CSV or .npy"},
    {"", ".eaf", "an ELAN document",
     "export its annotations with File > Export As > Tab-delimited Text"},
    {"", ".boris", "a BORIS project", "export its events as CSV or TSV"},
    {"7z\xBC\xAF", ".7z", "a 7z archive", "unpack it"},
    {"Rar!", ".rar", "a RAR archive", "unpack it"},
    {"\xFD"
     "7zXZ",
     ".xz", "compressed with xz", "unpack it"},
    {"", ".bz2", "compressed with bzip2", "unpack it"},
    {"", ".tar", "a tar archive", "unpack it"},
    {"", ".tgz", "a tar archive", "unpack it"},
});

/// What the file is and how to convert it. Empty if it is none of those formats.
inline std::string describe_unread_format(const Source& source, std::string_view start) {
  for (const UnreadFormat& format : unread_formats) {
    if ((!format.magic.empty() && start.starts_with(format.magic)) ||
        (!format.extension.empty() && source.extension() == format.extension))
      return text(format.name, ", which harnn does not read; ", format.remedy);
  }
  return "";
}

}  // namespace harnn::detail
