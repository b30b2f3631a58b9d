package dev.ballast.grpc.internal.stage.validation;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import build.buf.protovalidate.Config;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.validate.Violations;
import com.google.common.reflect.Reflection;
import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.MessageLite;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Awkward;
import dev.ballast.grpc.scenario.v1.BrokenRuleRequest;
import dev.ballast.grpc.scenario.v1.BrokenRuleServiceGrpc;
import dev.ballast.grpc.scenario.v1.DivisionRequest;
import dev.ballast.grpc.scenario.v1.DivisionServiceGrpc;
import dev.ballast.grpc.scenario.v1.HardValueServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.protobuf.StatusProto;
import java.io.InputStream;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.slf4j.event.Level;

/** Requests and responses against their protovalidate rules. */
@Tag(Needs.RULES)
public abstract class ValidationScenarios extends Scenarios {
    protected ValidationScenarios(Transport transport) {
        super(transport);
    }

    private static final Request TWICE_INVALID =
            Wire.INVALID.toBuilder().addTags("").build();
    private static final Response INVALID_RESPONSE =
            Response.newBuilder().setText("bad").setTotalCount(-1).build();

    private static List<String> violatedFields(SentCall reply) throws InvalidProtocolBufferException {
        com.google.rpc.Status status = StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers());
        assertThat(status.getDetailsList()).hasSize(1);
        return status.getDetails(0).unpack(Violations.class).getViolationsList().stream()
                .map(violation -> violation.getField().getElements(0).getFieldName())
                .toList();
    }

    private static ServerServiceDefinition brokenRuleService() {
        return Wire.serving(BrokenRuleServiceGrpc.getCheckMethod(), request -> response("ran"));
    }

    private Caller start(Side side, ServerServiceDefinition definition) {
        return rig.start(side, createDefaultInterceptors(), List.of(definition));
    }

    @EveryCombination
    void anInvalidRequestIsRefusedWithItsViolations(Side side, Kind kind) throws Exception {
        SentCall reply = rig.start(side, createDefaultInterceptors()).call(kind, TWICE_INVALID);

        reply.awaitEnd().expectMentioning(INVALID_ARGUMENT, "page_size").expectTrailersOnly();
        assertThat(violatedFields(reply)).containsExactly("page_size", "tags");
        assertThat(service.runs()).flatMap(Run::requests).isEmpty();
        assertThat(logs.grpcWarnings()).isEmpty();
        assertThat(logs.text()).doesNotContain("Half-closed");
    }

    @EveryCombination
    void aClientRefusesBeforeItSends(Stub stub) {
        AtomicInteger started = new AtomicInteger();

        rig.start(Side.CLIENT, createValidationInterceptor(), new Tap(headers -> started.incrementAndGet()))
                .call(stub, Wire.INVALID)
                .expectMentioning(INVALID_ARGUMENT, "page_size");

        assertThat(started).hasValue(0);
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void nothingAfterABadMessageReachesTheHandler(Side side, Kind kind) {
        OpenCall<Request> stream =
                rig.start(side, createDefaultInterceptors()).open(kind).send(request("good"));
        Run run = service.begun(0);
        Eventually.until("the first message has arrived", () -> !run.requests().isEmpty());

        SentCall reply = stream.send(Wire.INVALID)
                .send(request("after"))
                .send(Wire.INVALID)
                .halfClose();

        reply.awaitEnd().expectMentioning(INVALID_ARGUMENT, "page_size");
        run.awaitCancel();
        assertThat(run.texts()).containsExactly("good");
        assertThat(run.hasReturned())
                .as("the handler was told that the stream is complete")
                .isFalse();
        assertThat(logs.grpcWarnings()).isEmpty();
    }

    @EveryCombination
    void failFastStopsAtTheFirstViolation(Side side) throws Exception {
        SentCall reply = rig.start(side, createValidationInterceptor(v -> v.failFast(true)))
                .call(Kind.UNARY, TWICE_INVALID);

        assertThat(violatedFields(reply)).containsExactly("page_size");
    }

    @EveryCombination
    void aUsersValidatorIsUsed(Side side) throws Exception {
        Validator failingFast = ValidatorFactory.newBuilder()
                .withConfig(Config.newBuilder().setFailFast(true).build())
                .build();

        SentCall reply = rig.start(side, createValidationInterceptor(v -> v.validator(failingFast)))
                .call(Kind.UNARY, TWICE_INVALID);

        assertThat(violatedFields(reply)).containsExactly("page_size");
    }

    @EveryCombination
    void violationsAreCutToFitTheTrailersAndTheRestAreCounted(Side side) throws Exception {
        Request request =
                Request.newBuilder().addAllTags(Collections.nCopies(500, "")).build();

        SentCall reply = rig.start(side, createDefaultInterceptors())
                .call(Kind.UNARY, request)
                .expect(INVALID_ARGUMENT);

        int sent = violatedFields(reply).size();
        assertThat(sent).isBetween(1, 499);
        assertThat(reply.status().getDescription()).contains("tags").containsPattern("\\b" + (500 - sent) + "\\b");
        byte[] details =
                reply.trailers().get(Metadata.Key.of("grpc-status-details-bin", Metadata.BINARY_BYTE_MARSHALLER));
        assertThat(details.length * 4 / 3 + reply.status().getDescription().length())
                .isLessThan(8192);
    }

    @EveryCombination
    void responsesAreNotValidatedByDefault(Side side) {
        service.script(run -> run.reply(INVALID_RESPONSE));

        rig.start(side, createDefaultInterceptors()).call().expectOk("bad");
    }

    @EveryCombination
    void anInvalidResponseIsInternalAndIsNotDelivered(Side side, Kind kind) {
        service.script(echo(), run -> run.reply(INVALID_RESPONSE));
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.validation(v -> v.validateResponses(true))));

        caller.call(kind).expectOk("hi");

        SentCall reply = caller.call(kind).expect(INTERNAL);
        assertThat(reply.messages()).isEmpty();
        assertThat(StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers())
                        .getCode())
                .isEqualTo(INTERNAL.value());
    }

    @Test
    void wrapThrowsAtStartUpForARuleThatDoesNotCompile() {
        RpcInterceptor chain = createDefaultInterceptors();

        assertThatThrownBy(() -> chain.wrap(brokenRuleService())).hasMessageContaining("BrokenRule");
        assertThatCode(() -> createDefaultInterceptors(o -> o.validation(false)).wrap(brokenRuleService()))
                .doesNotThrowAnyException();
    }

    @Test
    void compileRulesThrowsLikewise() {
        assertThatThrownBy(() -> createAdaptiveInterceptors().compileRules(brokenRuleService()))
                .hasMessageContaining("BrokenRule");
    }

    @EveryCombination
    void withoutWrapARuleThatDoesNotCompileIsInternal(Side side) {
        SentCall reply = start(side, brokenRuleService())
                .call(BrokenRuleServiceGrpc.getCheckMethod(), BrokenRuleRequest.getDefaultInstance());

        assertThat(reply.expect(INTERNAL).status().getDescription()).doesNotContain("noSuchFunction");
        assertThat(logs.await("noSuchFunction").level()).isEqualTo(Level.ERROR);
    }

    @EveryCombination
    void aRuleThatCannotBeEvaluatedIsInternal(Side side) {
        var divide = DivisionServiceGrpc.getDivideMethod();
        Caller caller = start(side, Wire.serving(divide, request -> response("ran")));

        caller.call(divide, DivisionRequest.newBuilder().setDivisor(0).build()).expect(INTERNAL);
        caller.call(divide, DivisionRequest.newBuilder().setDivisor(5).build()).expectOk("ran");
    }

    @Test
    void liteMessagesPass() {
        // The lite runtime cannot share a class path with the full one, so a proxy shows only the lite interface.
        MessageLite lite = Reflection.newProxy(
                MessageLite.class, (proxy, method, arguments) -> method.invoke(Wire.INVALID, arguments));
        MethodDescriptor.Marshaller<MessageLite> marshaller = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(MessageLite message) {
                return message.toByteString().newInput();
            }

            @Override
            public MessageLite parse(InputStream stream) {
                throw new UnsupportedOperationException("A client parses no request");
            }
        };
        MethodDescriptor<MessageLite, Response> method = getUnaryMethod().toBuilder(
                        marshaller, getUnaryMethod().getResponseMarshaller())
                .setSchemaDescriptor(null)
                .build();

        rig.start(Side.CLIENT, createDefaultInterceptors()).call(method, lite).expectOk("invalid");
    }

    @EveryCombination
    void messagesThatAreNotProtobufPass(Side side) {
        MethodDescriptor<String, String> method = Wire.asText(getUnaryMethod());
        ServerServiceDefinition text = Wire.serving(method, request -> request + "!");
        RpcInterceptor chain = createDefaultInterceptors(
                o -> o.validation(v -> v.validateResponses(true)).serializer(s -> s.skipGrpcServices(false)));

        Caller caller = side == Side.SERVER
                ? rig.serve(List.of(chain.wrap(text))).connect()
                : rig.serve(List.of(text)).connect(chain);

        caller.call(method, "plain").expectOk("plain!");
    }

    /** A value that parses, and that a standard rule cannot evaluate. */
    protected enum HardValue {
        BYTES,
        LIST_ITEM,
        MAP_VALUE,
        WRAPPER,
        TIMESTAMP,
        DURATION,
        NESTED
    }

    @EveryCombination
    void aValueThatAStandardRuleCannotEvaluateIsTheCallersMistake(Side side, HardValue value) {
        ByteString bad = ByteString.copyFrom(new byte[] {(byte) 0x99});
        Awkward.Builder request = Awkward.newBuilder().setBlob(bad);
        String place = switch (value) {
            case BYTES -> {
                request.setCode(bad);
                yield "code: ";
            }
            case LIST_ITEM -> {
                request.addCodes(ByteString.EMPTY).addCodes(bad);
                yield "codes[1]: ";
            }
            case MAP_VALUE -> {
                request.putNamed("k", bad);
                yield "named[\"k\"]: ";
            }
            case WRAPPER -> {
                request.getWrappedBuilder().setValue(bad);
                yield "wrapped: ";
            }
            case TIMESTAMP -> {
                request.getAtBuilder().setSeconds(Long.MIN_VALUE);
                yield "at: ";
            }
            case DURATION -> {
                request.getLastsBuilder().setSeconds(Long.MAX_VALUE).setNanos(Integer.MAX_VALUE);
                yield "lasts: ";
            }
            case NESTED -> {
                request.getInnerBuilder().setCode(bad);
                yield "inner.code: ";
            }
        };
        var read = HardValueServiceGrpc.getReadMethod();
        Caller caller = start(side, Wire.serving(read, any -> response("ran")));

        for (int i = 0; i < 6; i++) {
            caller.call(read, request.build()).expectMentioning(INVALID_ARGUMENT, "Invalid request: " + place);
        }

        caller.call(read, Awkward.newBuilder().setBlob(bad).build()).expectOk("ran");
    }

    /** Protovalidate 1.0 does so for a long e-mail address, which it matches with a recursive regular expression. */
    @EveryCombination
    void aValueThatOverflowsTheValidatorsStackIsTheCallersMistake(Side side) {
        Validator real = ValidatorFactory.newBuilder().build();
        Validator overflowing = message -> {
            if (message.equals(Wire.request("too long"))) {
                throw new StackOverflowError();
            }
            return real.validate(message);
        };

        rig.start(side, createValidationInterceptor(v -> v.validator(overflowing)))
                .call("too long")
                .expectMentioning(INVALID_ARGUMENT, "a value is too long to check");

        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void aCustomRuleThatOneCallersValueBreaksLeavesTheBreakerClosed(Side side) {
        var divide = DivisionServiceGrpc.getDivideMethod();
        Caller caller = start(side, Wire.serving(divide, request -> response("ran")));

        for (int i = 0; i < 6; i++) {
            caller.call(divide, DivisionRequest.getDefaultInstance()).expect(INTERNAL, "Internal error");
        }

        caller.call(divide, DivisionRequest.newBuilder().setDivisor(5).build()).expectOk("ran");
        assertThat(logs.await("divides").level()).isEqualTo(Level.ERROR);
    }

    @EveryCombination
    void aRequestWithVeryManyValuesIsToldItsFirstViolation(Side side, boolean ownValidator) throws Exception {
        Request request = Request.newBuilder()
                .addTags("fine")
                .addAllTags(Collections.nCopies(5_000, ""))
                .build();
        Validator own = ValidatorFactory.newBuilder().build();

        SentCall reply = rig.start(side, createValidationInterceptor(v -> {
                    if (ownValidator) {
                        v.validator(own);
                    }
                }))
                .call(Kind.UNARY, request)
                .expectMentioning(INVALID_ARGUMENT, "tags[1]", "(too large to check for more violations)");

        assertThat(violatedFields(reply)).containsExactly("tags");
    }
}
