package dev.ballast.grpc.internal.proxy;

import static dev.ballast.grpc.Interceptors.createProxy;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import com.google.protobuf.DescriptorProtos.FieldDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.Descriptors;
import dev.ballast.grpc.backend.v1.BackendServiceGrpc;
import dev.ballast.grpc.backend.v1.SayRequest;
import dev.ballast.grpc.internal.descriptor.GreetApi;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.ManagedChannel;
import io.grpc.ServiceDescriptor;
import io.grpc.inprocess.InProcessChannelBuilder;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class MethodMatcherTest {
    private final ManagedChannel channel =
            InProcessChannelBuilder.forName("unused").build();

    @AfterEach
    void stop() {
        channel.shutdownNow();
    }

    static Stream<Arguments> mismatches() {
        return Stream.of(
                mismatch(
                        "Say: it has no such method, only [Tell, Introduce, Internal]",
                        file -> file.getServiceBuilder(0).getMethodBuilder(0).setName("Tell")),
                mismatch(
                        "Introduce: the call is SERVER_STREAMING here, but UNARY upstream",
                        file -> file.getServiceBuilder(0).getMethodBuilder(1).setServerStreaming(false)),
                mismatch(
                        "Say: field 1 of request is `string name` here, but `bytes name` upstream",
                        file -> field(file, 0, 0).setType(FieldDescriptorProto.Type.TYPE_BYTES)),
                mismatch("Say: field 2 of request is `string password` here, but `string birthday` upstream", file -> {
                    field(file, 0, 1).setNumber(3);
                    field(file, 0, 2).setNumber(2);
                }),
                mismatch(
                        "Say: field 2 of request.style is `message fallback` here, but missing upstream",
                        file -> file.getMessageTypeBuilder(1).removeField(1)),
                mismatch(
                        "Say: field 1 of request.style is `enum [TONE_UNSPECIFIED = 0, TONE_WARM = 1] tone` here,"
                                + " but `enum [TONE_UNSPECIFIED = 0, TONE_WARM = 2] tone` upstream",
                        file -> file.getEnumTypeBuilder(0).getValueBuilder(1).setNumber(2)),
                mismatch(
                        "Say: field 1 of response is `string full_sentence` here, but `repeated string full_sentence` upstream",
                        file -> field(file, 2, 0).setLabel(FieldDescriptorProto.Label.LABEL_REPEATED)),
                mismatch(
                        "Say: field 2 of response is missing here, but `string cost` upstream",
                        file -> file.getMessageTypeBuilder(2)
                                .addFieldBuilder()
                                .setName("cost")
                                .setNumber(2)
                                .setType(FieldDescriptorProto.Type.TYPE_STRING)));
    }

    @ParameterizedTest
    @MethodSource("mismatches")
    void anUpstreamThatDoesNotMatchFailsAtConstruction(String error, Consumer<FileDescriptorProto.Builder> change)
            throws Exception {
        FileDescriptorProto.Builder file = SayRequest.getDescriptor().getFile().toProto().toBuilder();
        change.accept(file);
        Descriptors.ServiceDescriptor upstream = Descriptors.FileDescriptor.buildFrom(
                        file.build(), new Descriptors.FileDescriptor[0])
                .findServiceByName("BackendService");

        assertThatIllegalArgumentException()
                .isThrownBy(() -> createProxy(GreetApi.service(), channel, p -> p.upstream(upstream)))
                .withMessage("proxy.upstream ballast.backend.v1.BackendService does not match "
                        + "ballast.greet.v1.GreetService/" + error);
    }

    @Test
    void messagesThatAreNotProtobufMatchOnlyTheirOwnKind() {
        ServiceDescriptor text =
                new ServiceDescriptor(BackendServiceGrpc.SERVICE_NAME, Wire.asText(BackendServiceGrpc.getSayMethod()));

        assertThat(createProxy(text, channel).getMethods()).hasSize(1);
        assertThatIllegalArgumentException()
                .isThrownBy(
                        () -> createProxy(text, channel, p -> p.upstream(BackendServiceGrpc.getServiceDescriptor())))
                .withMessageEndingWith("but " + SayRequest.class.getName() + " upstream");
    }

    @Test
    void aMissingArgumentIsNamed() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createProxy(GreetApi.service(), null))
                .withMessageStartingWith("proxy.channel");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createProxy(GreetApi.service(), channel, p -> p.forwardHeaders(null)))
                .withMessageStartingWith("proxy.forwardHeaders");
    }

    private static Arguments mismatch(String error, Consumer<FileDescriptorProto.Builder> change) {
        return arguments(error, change);
    }

    private static FieldDescriptorProto.Builder field(FileDescriptorProto.Builder file, int message, int field) {
        return file.getMessageTypeBuilder(message).getFieldBuilder(field);
    }
}
