package dev.ballast.grpc.internal.stage.validation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import build.buf.protovalidate.ValidationResult;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.validate.Violations;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.grpc.payload.v1.Form;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusRuntimeException;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.StreamObserver;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Collections;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ViolationReportTest {
    private static final Validator VALIDATOR = ValidatorFactory.newBuilder().build();

    @Test
    void namesEachFieldAndCarriesTheViolationsWhole() throws Exception {
        ValidationResult result = VALIDATOR.validate(Form.newBuilder()
                .setEmail("x")
                .putParts("a\n", Form.newBuilder().addTags("x").addTags("").build())
                .build());

        StatusException failure = report(MessageRole.RESPONSE, result);

        assertThat(failure.getStatus().getCode()).isEqualTo(Status.Code.INTERNAL);
        assertThat(failure.getStatus().getDescription())
                .isEqualTo("Invalid response: email: must be a valid email address; "
                        + "parts[\"a\\u000a\"].tags[1]: must be at least 1 characters");
        assertThat(violations(failure)).isEqualTo(result.toProto());
    }

    @Test
    void tellsABadKeyFromABadValue() throws Exception {
        assertThat(received(Form.newBuilder().putParts("", Form.getDefaultInstance())))
                .hasMessageContaining("parts[\"\"] (key): must be");
    }

    @Test
    void countsTheViolationsThatDoNotFit() throws Exception {
        StatusRuntimeException failure = received(Form.newBuilder().addAllTags(Collections.nCopies(20_000, "")));

        int shown = violations(failure).getViolationsCount();
        assertThat(shown).isGreaterThan(15);
        assertThat(failure.getStatus().getDescription())
                .contains("tags[" + (shown - 1) + "]")
                .endsWith("(" + (20_000 - shown) + " more violations left out)");
    }

    @ParameterizedTest
    @ValueSource(strings = {"k", "%", "\n", "語", "😀"})
    void giantKeysMessagesAndPathsStillReachADefaultClient(String character) throws Exception {
        String giant = character.repeat(50_000);
        Form.Builder form = Form.newBuilder().setEcho(giant);
        for (int depth = 1; depth <= 40; depth++) {
            form = Form.newBuilder().putParts(giant, form.build());
            if (depth == 1 || depth == 40) {
                StatusRuntimeException failure = received(form);

                assertThat(failure).hasMessageStartingWith("INVALID_ARGUMENT: Invalid request: parts[");
                assertThat(violations(failure).getViolations(0).getRuleId()).isEqualTo("echo");
            }
        }
    }

    private static StatusException report(MessageRole role, ValidationResult result) {
        Outcome outcome = ViolationReport.outcome(role, result.toProto().getViolationsList(), true);
        return outcome.status().asException(outcome.trailers());
    }

    private static Violations violations(Throwable failure) throws Exception {
        return StatusProto.fromThrowable(failure).getDetails(0).unpack(Violations.class);
    }

    /** Sends the report over Netty, beside as many other trailers as it promises to leave room for. */
    private static StatusRuntimeException received(Form.Builder form) throws Exception {
        StatusException report = report(MessageRole.REQUEST, VALIDATOR.validate(form.build()));
        report.getTrailers().put(Metadata.Key.of("other", Metadata.ASCII_STRING_MARSHALLER), "x".repeat(1390));
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .addService(new HealthGrpc.HealthImplBase() {
                    @Override
                    public void check(HealthCheckRequest request, StreamObserver<HealthCheckResponse> response) {
                        response.onError(report);
                    }
                })
                .build()
                .start();
        ManagedChannel channel = Grpc.newChannelBuilderForAddress(
                        "127.0.0.1", server.getPort(), InsecureChannelCredentials.create())
                .build();
        try {
            return catchThrowableOfType(
                    StatusRuntimeException.class,
                    () -> HealthGrpc.newBlockingStub(channel).check(HealthCheckRequest.getDefaultInstance()));
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }
}
