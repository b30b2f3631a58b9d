package dev.ballast.grpc.internal.descriptor;

import build.buf.validate.ValidateProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorSet;
import com.google.protobuf.DescriptorProtos.ServiceDescriptorProto;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.Descriptors.ServiceDescriptor;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.ballast.core.internal.option.Require;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Reads a service from the binary {@code FileDescriptorSet} that {@code buf build} or {@code protoc} writes. */
public final class DescriptorSet {
    private static final String RULES_FILE = "buf/validate/validate.proto";

    private DescriptorSet() {}

    public static ServiceDescriptor readService(byte[] descriptorSet, String serviceName) {
        Require.present("descriptorSet", descriptorSet);
        Require.present("serviceName", serviceName);
        ExtensionRegistry extensions = ExtensionRegistry.newInstance();
        List<FileDescriptorProto> files = parse(descriptorSet, extensions);
        List<FileDescriptor> compiled = compiledRulesFile(files, extensions);
        String file = fileOf(serviceName, files);

        // Custom options, such as predefined rules, can be parsed only after their files are linked. So parse twice.
        FileLinker firstPass = new FileLinker(files, compiled);
        firstPass.link(file);
        for (FileDescriptor linked : firstPass.linked()) {
            MessageTypes.extensionsIn(linked).forEach(extension -> MessageTypes.register(extension, extensions));
        }
        return new FileLinker(parse(descriptorSet, extensions), compiled)
                .link(file)
                .findServiceByName(serviceName.substring(serviceName.lastIndexOf('.') + 1));
    }

    /**
     * Returns protovalidate's compiled file if the set uses it, since protovalidate reads rules only as its own
     * generated classes. If those cannot be loaded, the validation stage reports that when it finds a rule.
     */
    private static List<FileDescriptor> compiledRulesFile(
            List<FileDescriptorProto> files, ExtensionRegistry extensions) {
        if (files.stream()
                .noneMatch(file -> file.getName().equals(RULES_FILE)
                        || file.getDependencyList().contains(RULES_FILE))) {
            return List.of();
        }
        try {
            ValidateProto.registerAllExtensions(extensions);
            return List.of(ValidateProto.getDescriptor());
        } catch (LinkageError cannotRun) {
            return List.of();
        }
    }

    private static List<FileDescriptorProto> parse(byte[] descriptorSet, ExtensionRegistry extensions) {
        try {
            return FileDescriptorSet.parseFrom(descriptorSet, extensions).getFileList();
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalArgumentException(
                    "descriptorSet must be a binary, uncompressed FileDescriptorSet, as written by"
                            + " `buf build -o api.binpb` or `protoc --include_imports -o api.binpb`",
                    e);
        }
    }

    private static String fileOf(String serviceName, List<FileDescriptorProto> files) {
        Map<String, String> filesByService = new TreeMap<>();
        for (FileDescriptorProto file : files) {
            String prefix = file.getPackage().isEmpty() ? "" : file.getPackage() + ".";
            for (ServiceDescriptorProto service : file.getServiceList()) {
                filesByService.put(prefix + service.getName(), file.getName());
            }
        }
        String file = filesByService.get(serviceName);
        if (file == null) {
            throw Require.invalid(
                    "serviceName", "one of the descriptor set's services " + filesByService.keySet(), serviceName);
        }
        return file;
    }
}
