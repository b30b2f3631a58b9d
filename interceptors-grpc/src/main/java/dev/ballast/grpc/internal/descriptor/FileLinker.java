package dev.ballast.grpc.internal.descriptor;

import static java.util.stream.Collectors.toUnmodifiableMap;

import com.google.protobuf.AnyProto;
import com.google.protobuf.DescriptorProtos;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.Descriptors.DescriptorValidationException;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.DurationProto;
import com.google.protobuf.EmptyProto;
import com.google.protobuf.FieldMaskProto;
import com.google.protobuf.StructProto;
import com.google.protobuf.TimestampProto;
import com.google.protobuf.WrappersProto;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Builds the files of a descriptor set, in whatever order it lists them. */
final class FileLinker {
    /** Used instead of a set's own copies, since an option is readable only if it extends protobuf-java's own type. */
    private static final Map<String, FileDescriptor> BUILT_IN = Stream.of(
                    AnyProto.getDescriptor(),
                    DescriptorProtos.getDescriptor(),
                    DurationProto.getDescriptor(),
                    EmptyProto.getDescriptor(),
                    FieldMaskProto.getDescriptor(),
                    StructProto.getDescriptor(),
                    TimestampProto.getDescriptor(),
                    WrappersProto.getDescriptor())
            .collect(toUnmodifiableMap(FileDescriptor::getName, file -> file));

    private final Map<String, FileDescriptor> compiled = new HashMap<>(BUILT_IN);
    private final Map<String, FileDescriptorProto> unlinked = new HashMap<>();
    private final Map<String, FileDescriptor> linked = new HashMap<>();

    /** The {@code compiled} files are also used instead of the set's own copies. */
    FileLinker(List<FileDescriptorProto> files, List<FileDescriptor> compiled) {
        compiled.forEach(file -> this.compiled.put(file.getName(), file));
        files.forEach(file -> unlinked.put(file.getName(), file));
    }

    /** Returns the file, linked with all that it imports. */
    FileDescriptor link(String name) {
        FileDescriptor known = compiled.getOrDefault(name, linked.get(name));
        if (known != null) {
            return known;
        }
        // Removing the file also stops the recursion on an import cycle.
        FileDescriptorProto file = unlinked.remove(name);
        if (file == null) {
            throw new IllegalArgumentException("descriptorSet lacks the imported file " + name
                    + ": run protoc with --include_imports, or buf build without --exclude-imports");
        }
        FileDescriptor[] imports =
                file.getDependencyList().stream().map(this::link).toArray(FileDescriptor[]::new);
        // Looked up by name, since only protobuf 4.32 and newer has this field.
        FieldDescriptor optionImports = FileDescriptorProto.getDescriptor().findFieldByName("option_dependency");
        if (optionImports != null) {
            ((List<?>) file.getField(optionImports)).forEach(imported -> link((String) imported));
        }
        try {
            FileDescriptor built = FileDescriptor.buildFrom(file, imports);
            linked.put(name, built);
            return built;
        } catch (DescriptorValidationException e) {
            throw new IllegalArgumentException("descriptorSet has a fault in " + name + ": " + e.getMessage(), e);
        }
    }

    Collection<FileDescriptor> linked() {
        return linked.values();
    }
}
