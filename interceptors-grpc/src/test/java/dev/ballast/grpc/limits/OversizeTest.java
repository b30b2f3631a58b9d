package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import com.google.protobuf.StringValue;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Over Netty, whose client resets a call when its trailers pass 8 KiB. */
class OversizeTest extends Scenarios {
    private static final int MEGABYTE = 1 << 20;
    private static final MethodDescriptor<String, String> AS_TEXT = Wire.asText(ScenarioServiceGrpc.getUnaryMethod());

    OversizeTest() {
        super(GrpcJavaTransport.netty());
    }

    @ParameterizedTest
    @ValueSource(strings = {"x", "%", "\n", "\u20ac", "\ud83d\ude00"})
    void aMegabyteDescriptionIsCutAndKeepsItsCodeAndTrailers(String character) {
        Throwable error = Status.ABORTED
                .withDescription("why: " + character.repeat(MEGABYTE))
                .asRuntimeException(Wire.metadata(Wire.NOTE, "kept"));
        service.script(Handler.throwing(error), run -> run.fail(error));
        Caller caller = rig.start(Side.SERVER, createDefaultInterceptors());

        for (Kind kind : List.of(Kind.UNARY, Kind.BIDI)) {
            SentCall reply = caller.call(kind).expect(ABORTED);
            assertThat(reply.status().getDescription())
                    .startsWith("why: " + character)
                    .endsWith(character + "...");
            assertThat(reply.trailers().get(Wire.NOTE)).isEqualTo("kept");
        }
    }

    @Test
    void megabyteDetailsAreLeftOutAndTheDescriptionSaysSo() {
        service.script(Handler.throwing(StatusProto.toStatusRuntimeException(com.google.rpc.Status.newBuilder()
                .setCode(ABORTED.value())
                .setMessage("conflict")
                .addDetails(Any.pack(StringValue.of("x".repeat(MEGABYTE))))
                .build())));

        rig.start(Side.SERVER, createDefaultInterceptors())
                .call()
                .expect(ABORTED, "conflict (details left out: too large)");
    }

    @Test
    @Tag(Needs.RULES)
    void aMegabyteOfViolationsStillGivesInvalidArgumentWithReadableDetails() {
        Request request =
                Request.newBuilder().addAllTags(Collections.nCopies(15_000, "")).build();

        SentCall reply = rig.start(Side.SERVER, createDefaultInterceptors())
                .call(Kind.UNARY, request)
                .expectMentioning(INVALID_ARGUMENT, "tags[0]");
        assertThat(StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers())
                        .getDetailsCount())
                .isOne();
    }

    @EveryCombination
    @Tag(Needs.NEW_GRPC)
    void jsonPastTheSizeLimitIsRefusedWithTheLimitAndThePermitStaysFree(boolean compressed) {
        Caller caller = jsonCaller();
        String json = "{\"text\":\"" + "x".repeat(Transport.MAX_MESSAGE_BYTES) + "\"}";

        caller.withOptions(options -> compressed ? options.withCompression("gzip") : options)
                .call(AS_TEXT, json)
                .expectMentioning(RESOURCE_EXHAUSTED, "exceeds maximum size " + Transport.MAX_MESSAGE_BYTES);
        assertThat(service.runs()).isEmpty();
        caller.call(AS_TEXT, "{}").expect(OK);
    }

    @ParameterizedTest
    @ValueSource(strings = {"[", "{\"a\":"})
    void jsonNestedAMillionDeepIsRefusedWithTheLimitAndThePermitStaysFree(String opening) {
        Caller caller = jsonCaller();

        caller.call(AS_TEXT, "{\"unknown\":" + opening.repeat(1_000_000))
                .expectMentioning(INVALID_ARGUMENT, "nested deeper than 100 levels");
        assertThat(service.runs()).isEmpty();
        caller.call(AS_TEXT, "{}").expect(OK);
    }

    private Caller jsonCaller() {
        return rig.serve(List.of(Chains.withOnePermit().wrap(service)))
                .connect()
                .withHeader(Wire.key("rpc-codec"), "json");
    }
}
