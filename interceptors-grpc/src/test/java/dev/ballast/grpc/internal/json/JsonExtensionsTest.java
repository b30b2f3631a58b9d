package dev.ballast.grpc.internal.json;

import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.OK;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import com.google.protobuf.Any;
import com.google.protobuf.ByteString;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.NullValue;
import com.google.protobuf.Timestamp;
import com.google.protobuf.UnknownFieldSet;
import com.google.protobuf.Value;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.descriptor.DynamicService;
import dev.ballast.grpc.internal.descriptor.GreetApi;
import dev.ballast.grpc.legacy.v1.Colour;
import dev.ballast.grpc.legacy.v1.Entry;
import dev.ballast.grpc.legacy.v1.Extra;
import dev.ballast.grpc.legacy.v1.LedgerProto;
import dev.ballast.grpc.legacy.v1.LedgerServiceGrpc;
import dev.ballast.grpc.legacy.v1.Note;
import dev.ballast.grpc.legacy.v1.Parcel;
import dev.ballast.grpc.legacy.v1.PluginProto;
import dev.ballast.grpc.legacy.v1.RecordProto;
import dev.ballast.grpc.options.SerializerOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.protobuf.ProtoUtils;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Extensions in JSON and in logged payloads. In the texts here, {@code [~} stands for a bracket and the package. */
class JsonExtensionsTest extends Scenarios {
    private static final MethodDescriptor<Entry, Entry> ECHO = LedgerServiceGrpc.getEchoMethod();
    private static final String ENTRY = "'@type':'type.googleapis.com/ballast.legacy.v1.Entry'";
    private static final Entry TWO = entry().setExtension(RecordProto.id, 2).build();
    private static final Entry PLUGGED =
            entry().setExtension(PluginProto.plugin, "private").build();

    private final List<Object> received = new CopyOnWriteArrayList<>();

    JsonExtensionsTest() {
        super(GrpcJavaTransport.inProcess());
    }

    private static Entry.Builder entry() {
        return Entry.newBuilder();
    }

    private static String json(String text) {
        return text.replace('\'', '"').replace("[~", "[ballast.legacy.v1.");
    }

    private static ExtensionRegistry all() {
        ExtensionRegistry registry = ExtensionRegistry.newInstance();
        RecordProto.registerAllExtensions(registry);
        LedgerProto.registerAllExtensions(registry);
        PluginProto.registerAllExtensions(registry);
        return registry;
    }

    /** As gRPC's binary marshaller reads it, which keeps extensions as unknown fields. */
    private static Entry unparsed(Entry entry) {
        try {
            return Entry.parseFrom(entry.toByteString());
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }

    private static RpcInterceptor serializer(Consumer<SerializerOptions.Builder> options) {
        return createSerializerInterceptor(s -> options.accept(s.alwaysEmitImplicit(false)));
    }

    private <T> SentCall send(
            MethodDescriptor<T, T> method, RpcInterceptor chain, UnaryOperator<T> answer, String request) {
        ServerServiceDefinition echo = Wire.serving(method, message -> {
            received.add(message);
            return answer.apply(message);
        });
        return rig.serve(List.of(chain.wrap(echo)))
                .connect()
                .withHeader(Wire.key("rpc-codec"), "json")
                .call(Wire.asText(method), json(request));
    }

    private static void expectJson(SentCall reply, String expected) throws InvalidProtocolBufferException {
        // This reader refuses a key that is given twice.
        assertThat(JsonSyntax.read(reply.expect(OK).texts().get(0))).isEqualTo(JsonParser.parseString(json(expected)));
    }

    static Stream<Arguments> mappings() {
        Entry one = entry().setId(1).build();
        return Stream.of(
                Arguments.of("{'id':1,'[~id]':2}", TWO.toBuilder().setId(1)),
                Arguments.of("{'[~id]':0}", entry().setExtension(RecordProto.id, 0)),
                Arguments.of("{'[~ledger]':'a'}", entry().setExtension(LedgerProto.ledger, "a")),
                Arguments.of(
                        "{'[~totals]':['1','18446744073709551615'],'[~blob]':'YQ==','[~colour]':'COLOUR_RED'}",
                        entry().setExtension(RecordProto.totals, List.of(1L, -1L))
                                .setExtension(RecordProto.blob, ByteString.copyFromUtf8("a"))
                                .setExtension(RecordProto.colour, Colour.COLOUR_RED)),
                Arguments.of(
                        "{'[~Note.note]':{'text':'a'},'[~related]':[{'id':1},{'[~id]':2}],'[~extra]':{'ratio':0.5}}",
                        entry().setExtension(
                                        Note.note,
                                        Note.newBuilder().setText("a").build())
                                .setExtension(RecordProto.related, List.of(one, TWO))
                                .setExtension(
                                        RecordProto.extra,
                                        Extra.newBuilder().setRatio(0.5).build())),
                Arguments.of(
                        "{'[~created]':'1970-01-01T00:00:01Z','[~anything]':null}",
                        entry().setExtension(
                                        RecordProto.created,
                                        Timestamp.newBuilder().setSeconds(1).build())
                                .setExtension(
                                        RecordProto.anything,
                                        Value.newBuilder()
                                                .setNullValue(NullValue.NULL_VALUE)
                                                .build())),
                Arguments.of(
                        "{'child':{'[~id]':2},'children':[{'id':1},{'[~id]':2}],'part':{'entry':{'[~id]':2}}}",
                        entry().setChild(TWO)
                                .addChildren(one)
                                .addChildren(TWO)
                                .setPart(Entry.Part.newBuilder().setEntry(TWO))),
                Arguments.of(
                        "{'byName':{'z':{'id':1},'a':{'[~id]':2},'m':{}},'byNumber':{'4294967295':{'[~id]':2}}}",
                        entry().putByName("z", one)
                                .putByName("a", TWO)
                                .putByName("m", Entry.getDefaultInstance())
                                .putByNumber(-1, TWO)),
                Arguments.of(
                        "{'packed':{'@type':'type.googleapis.com/google.protobuf.Any','value':{" + ENTRY
                                + ",'[~id]':2}},'[~attachment]':{" + ENTRY + ",'[~id]':2}}",
                        entry().setPacked(Any.pack(Any.pack(TWO)))
                                .setExtension(RecordProto.attachment, Any.pack(TWO))));
    }

    @ParameterizedTest
    @MethodSource("mappings")
    void aServerReadsAndWritesAnExtensionUnderItsFullName(String json, Entry.Builder expected) throws Exception {
        expectJson(send(ECHO, serializer(s -> {}), same -> expected.build(), json), json);
        expectJson(send(ECHO, serializer(s -> s.ignoreUnknownFields(false)), JsonExtensionsTest::unparsed, json), json);

        assertThat(received).containsExactly(expected.build(), expected.build());
    }

    @ParameterizedTest
    @MethodSource("mappings")
    void aClientWritesAndReadsAnExtensionUnderItsFullName(String json, Entry.Builder message) {
        Caller caller = rig.serve(List.of(Wire.serving(Wire.asText(ECHO), text -> {
                    received.add(JsonParser.parseString(text));
                    return json(json);
                })))
                .connect(serializer(s -> s.skipGrpcServices(false)));

        assertThat(caller.call(ECHO, message.build()).expect(OK).messages()).containsExactly(message.build());
        assertThat(received).containsExactly(JsonParser.parseString(json(json)));
    }

    @Test
    void aHandlerGetsAMessageExtensionAsItsGeneratedClass() {
        send(ECHO, serializer(s -> {}), same -> same, "{'[~related]':[{'byName':{'a':{'[~id]':2}}}],'[~id]':null}")
                .expect(OK);

        Entry request = (Entry) received.get(0);
        assertThat(request.getExtension(RecordProto.related, 0)
                        .getByNameOrThrow("a")
                        .getExtension(RecordProto.id))
                .isEqualTo(2);
        assertThat(request.hasExtension(RecordProto.id)).isFalse();
    }

    @Test
    void anExtensionIsFoundInTheAnyOfAMessageThatHasNoneItself() throws Exception {
        var marshaller = ProtoUtils.marshaller(Parcel.getDefaultInstance());
        String json = "{'content':{" + ENTRY + ",'[~id]':2}}";

        expectJson(send(ECHO.toBuilder(marshaller, marshaller).build(), serializer(s -> {}), same -> same, json), json);
    }

    @Test
    @SuppressWarnings("unchecked")
    void aServiceFromADescriptorSetInAnEditionHasItsExtensionsAndItsDefaults() throws Exception {
        var cards = Interceptors.readService(GreetApi.descriptorSet(), "ballast.greet.v1.CardService");
        var echo = (MethodDescriptor<Object, Object>)
                DynamicService.describe(cards).getMethods().iterator().next();
        String papers = "'[ballast.greet.v1.papers]':['PAPER_UNSPECIFIED',7]";

        expectJson(
                send(echo, createSerializerInterceptor(), same -> same, "{'[ballast.greet.v1.back]':{" + papers + "}}"),
                "{'size':0,'[ballast.greet.v1.back]':{'size':0," + papers + "}}");
    }

    @Test
    void aRegistryMakesAnExtensionFromAnotherFileKnown() throws Exception {
        String json = "{'[~plugin]':'private'}";

        expectJson(send(ECHO, serializer(s -> s.extensionRegistry(all())), JsonExtensionsTest::unparsed, json), json);

        assertThat(received).containsExactly(PLUGGED);
    }

    @EveryCombination
    void anUnknownExtensionInARequestIsRefusedUnderEitherSetting(boolean lenient) {
        send(ECHO, serializer(s -> s.ignoreUnknownFields(lenient)), same -> same, "{'child':{'[~plugin]':'a'}}")
                .expectMentioning(INVALID_ARGUMENT, "child[", "v1.plugin]", "no such extension", "extensionRegistry");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            {'[~id]':[1]}                        | v1.id]
            {'[~totals]':[-1]}                   | v1.totals]
            {'[~colour]':'COLOUR_BLUE'}          | is not a value of
            {'[~Note.note]':{}}                  | text
            {'[~related]':[{'[~created]':'no'}]} | v1.created]
            {'[~id]':1,'[~id]':2}                | duplicate key
            """)
    void aBadValueOfAnExtensionIsRefusedWithItsPlace(String json, String cause) {
        send(ECHO, serializer(s -> {}), same -> same, json).expectMentioning(INVALID_ARGUMENT, cause);
    }

    @EveryCombination
    void aMessageWithAnUnknownExtensionIsNotWrittenWithoutIt(boolean inAnAny) {
        Entry response = inAnAny ? entry().setPacked(Any.pack(PLUGGED)).build() : unparsed(PLUGGED);

        assertThat(send(ECHO, serializer(s -> {}), same -> response, "{}")
                        .status()
                        .isOk())
                .isFalse();

        assertThat(logs.await("cannot be written as JSON").text())
                .contains("field 130 of ballast.legacy.v1.Entry", "extensionRegistry");
    }

    @Test
    void extensionsThatAreNestedWithoutEndAreRefused() {
        Entry nested = Entry.getDefaultInstance();
        for (int depth = 0; depth < 5000; depth++) {
            UnknownFieldSet.Field related = UnknownFieldSet.Field.newBuilder()
                    .addLengthDelimited(nested.toByteString())
                    .build();
            nested = entry().setUnknownFields(UnknownFieldSet.newBuilder()
                            .addField(RecordProto.RELATED_FIELD_NUMBER, related)
                            .build())
                    .build();
        }
        Entry response = nested;

        send(ECHO, serializer(s -> {}), same -> response, "{}").awaitEnd();

        assertThat(logs.await("cannot be written as JSON").text()).contains("nesting");
    }

    @Test
    void theLoggerShowsTheExtensionsOfABinaryCallAndMasksTheirSecrets() {
        Entry request = PLUGGED.toBuilder()
                .setPacked(Any.pack(TWO))
                .setExtension(RecordProto.password, "private")
                .setExtension(
                        Note.note,
                        Note.newBuilder().setText("a").setSecret("private").build())
                .setExtension(LedgerProto.ledger, "b")
                .build();

        rig.serve(List.of(Wire.serving(ECHO, same -> same)), createLoggerInterceptor(l -> l.payloads(true)))
                .connect()
                .call(ECHO, unparsed(request))
                .expect(OK);

        assertThat(logs.await("request=").values())
                .containsEntry(
                        "request",
                        json("{'packed':{" + ENTRY + ",'[~id]':2},'[~password]':'[REDACTED]',"
                                + "'[~Note.note]':{'text':'a','secret':'[REDACTED]'},'[~ledger]':'b',"
                                + "'[130]':'<unreadable extension>'}"));
    }
}
