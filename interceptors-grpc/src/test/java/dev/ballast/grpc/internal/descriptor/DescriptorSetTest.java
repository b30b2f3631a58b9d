package dev.ballast.grpc.internal.descriptor;

import static dev.ballast.grpc.Interceptors.readService;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import com.google.common.collect.Lists;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorSet;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.MethodDescriptor;
import io.grpc.ServiceDescriptor;
import io.grpc.protobuf.ProtoMethodDescriptorSupplier;
import io.grpc.protobuf.ProtoServiceDescriptorSupplier;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

class DescriptorSetTest {
    @Test
    void aDynamicServiceIsDescribedAsTheGeneratedOneIs() {
        ServiceDescriptor generated = ScenarioServiceGrpc.getServiceDescriptor();
        var schema = ((ProtoServiceDescriptorSupplier) generated.getSchemaDescriptor()).getServiceDescriptor();

        assertThat(DynamicService.describe(schema).getMethods().stream().map(DescriptorSetTest::traits))
                .containsExactlyElementsOf(generated.getMethods().stream()
                        .map(DescriptorSetTest::traits)
                        .toList());
    }

    @Test
    void filesMayComeInAnyOrderAndWithoutTheWellKnownImports() throws Exception {
        byte[] set = changed(files -> Lists.reverse(files).stream()
                .filter(file -> file.getName().startsWith("ballast/"))
                .toList());

        assertThat(readService(set, GreetApi.SERVICE).getFullName()).isEqualTo(GreetApi.SERVICE);
    }

    @Test
    void aMissingImportIsNamedWithTheCure() throws Exception {
        byte[] set = changed(files -> files.subList(files.size() - 1, files.size()));

        assertThatIllegalArgumentException()
                .isThrownBy(() -> readService(set, GreetApi.SERVICE))
                .withMessageContainingAll("ballast/greet/v1/options.proto", "--include_imports");
    }

    @Test
    void aBrokenFileIsNamed() throws Exception {
        byte[] set = changed(files ->
                Lists.transform(files, file -> file.toBuilder().clearEnumType().build()));

        assertThatIllegalArgumentException()
                .isThrownBy(() -> readService(set, GreetApi.SERVICE))
                .withMessageContainingAll("ballast/greet/v1/greet.proto", "Tone");
    }

    @Test
    void anUnknownServiceIsRefusedWithTheKnownOnes() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> readService(GreetApi.descriptorSet(), "GreetService"))
                .withMessage("serviceName must be one of the descriptor set's services"
                        + " [ballast.greet.v1.CardService, ballast.greet.v1.GreetService], but was GreetService");
    }

    @Test
    void otherBytesAreRefusedWithTheCommandThatWritesASet() {
        for (String text : List.of("{\"file\":[]}", "syntax = \"proto3\";", "\u001f\u008b\u0008")) {
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> readService(text.getBytes(UTF_8), GreetApi.SERVICE))
                    .withMessageContaining("buf build");
        }
    }

    private static List<Object> traits(MethodDescriptor<?, ?> method) {
        return List.of(
                method.getFullMethodName(),
                method.getType(),
                method.isSafe(),
                method.isIdempotent(),
                ((ProtoMethodDescriptorSupplier) method.getSchemaDescriptor()).getMethodDescriptor());
    }

    private static byte[] changed(UnaryOperator<List<FileDescriptorProto>> change) throws Exception {
        return FileDescriptorSet.newBuilder()
                .addAllFile(change.apply(
                        FileDescriptorSet.parseFrom(GreetApi.descriptorSet()).getFileList()))
                .build()
                .toByteArray();
    }
}
