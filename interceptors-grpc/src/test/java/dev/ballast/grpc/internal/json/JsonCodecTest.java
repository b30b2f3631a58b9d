package dev.ballast.grpc.internal.json;

import static com.google.protobuf.ExtensionRegistry.getEmptyRegistry;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.Any;
import com.google.protobuf.DescriptorProtos;
import com.google.protobuf.DescriptorProtos.UninterpretedOption.NamePart;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.Empty;
import com.google.protobuf.Int64Value;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.ListValue;
import com.google.protobuf.Message;
import com.google.protobuf.Struct;
import com.google.protobuf.TextFormat;
import com.google.protobuf.Timestamp;
import com.google.protobuf.Value;
import com.google.protobuf.util.JsonFormat.TypeRegistry;
import com.google.protobuf.util.Structs;
import com.google.protobuf.util.Values;
import com.google.rpc.ErrorInfo;
import dev.ballast.grpc.payload.v1.Sample;
import dev.ballast.grpc.payload.v1.Vault;
import java.nio.charset.Charset;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class JsonCodecTest {
    private static final Sample EMPTY = Sample.getDefaultInstance();

    private final JsonCodec codec = new JsonCodec(false, true, TypeRegistry.getEmptyTypeRegistry(), getEmptyRegistry());

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {"displayName":"a"}                       | display_name: "a"
            {"display_name":"a"}                      | display_name: "a"
            {"displayName":"\\ud83d\\ude00"}          | display_name: "\\360\\237\\230\\200"
            {"count":"7","total":7,"score":"1.5"}     | count: 7 total: 7 score: 1.5
            {"count":7.0,"total":"1e3","smallId":2E1} | count: 7 total: 1000 small_id: 20
            {"total":9007199254740993}                | total: 9007199254740993
            {"largeId":18446744073709551615}          | large_id: 18446744073709551615
            {"ratio":"-Infinity","score":"NaN"}       | ratio: -inf score: nan
            {"ratio":3.4028235e38,"score":4.9e-324}   | ratio: 3.4028235e38 score: 4.9e-324
            {"active":"true"}                         | active: true
            {"blob":"+/8="}                           | blob: "\\373\\377"
            {"blob":"-_8"}                            | blob: "\\373\\377"
            {"roles":["ROLE_ADMIN",1,"1"]}            | roles: [1, 1, 1]
            {"count":null,"roles":null,"names":null}  | ``
            {"vault":null,"limit":null,"role":null}   | ``
            {"email":null,"phone":"1"}                | phone: "1"
            {"anything":null}                         | anything { null_value: NULL_VALUE }
            {"limit":"0"}                             | limit {}
            {"names":{"-1":"a"}}                      | names { key: -1 value: "a" }
            {"created":"1970-01-01T01:00:01.5+01:00"} | created { seconds: 1 nanos: 500000000 }
            {"ttl":"-0.5s","mask":"a,bC"}             | ttl { nanos: -500000000 } mask { paths: ["a", "b_c"] }
            {"other":[{"x":1e999999999}],"count":1}   | count: 1
            {"extra":{}}                              | extra {}
            ``                                        | ``
            `  `                                      | ``
            """)
    void readsJsonAsPeopleSendIt(String json, String expected) throws Exception {
        Sample sample = TextFormat.parse(expected, Sample.class);
        Message dynamic = DynamicMessage.getDefaultInstance(Sample.getDescriptor());

        assertThat(parse(json, EMPTY)).isEqualTo(sample);
        assertThat(Sample.parseFrom(parse(json, dynamic).toByteString())).isEqualTo(sample);
        assertThat(codec.parse(codec.print(sample, null), EMPTY, null)).isEqualTo(sample);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {"count":1} x                          | text after the end of the JSON value at line 1 column 14
            {}{}                                   | text after the end of the JSON value at line 1
            {"count":1                             | the JSON ends too early at line 1 column 11
            {count:1}                              | malformed JSON at line 1 column 3
            {'count':1}                            | malformed JSON at line 1
            {"count":1,}                           | malformed JSON at line 1
            {"count":01}                           | malformed JSON at line 1
            {"roles":[1,,1]}                       | malformed JSON at line 1
            {"score":NaN}                          | malformed JSON at line 1
            {"active":TRUE}                        | malformed JSON at line 1
            {/**/}                                 | malformed JSON at line 1
            {"email":"\\uZZZZ"}                    | malformed JSON at line 1
            {"email":"a\tb"}                       | malformed JSON at line 1
            {"email":"\\ud83d"}                    | email: unpaired surrogate
            {"vaults":{"\\ude00":{}}}              | vaults["\\ude00"]: unpaired surrogate
            {"count":1,"count":2}                  | count: duplicate key
            {"other":{"a":1,"\\u0061":2}}          | other.a: duplicate key
            {"displayName":"","display_name":"b"}  | display_name: the field is already given as displayName
            {"names":{"1":"a","1.0":"b"}}          | names["1.0"]: duplicate key
            {"email":"a","phone":"b"}              | phone: cannot be set together with email
            null                                   | expected an object, got null
            [{}]                                   | expected an object, got an array
            {"count":[1]}                          | count: expected a number, got an array
            {"limit":[1]}                          | limit: expected a number, got an array
            {"children":[{},{"email":["a"]}]}      | children[1].email: expected a string, got an array
            {"email":{}}                           | email: expected a string, got an object
            {"email":1.10}                         | email: expected a string, got a number
            {"active":[true]}                      | active: expected true or false, got an array
            {"active":1}                           | active: expected true or false, got a number
            {"roles":1}                            | roles: expected an array, got a number
            {"roles":[null]}                       | roles[0]: expected a name or number of
            {"names":{"1":null}}                   | names.1: expected a string, got null
            {"names":{"x":"a"}}                    | names.x: the string is not a number
            {"role":"ROLE_ADMNI"}                  | role: "ROLE_ADMNI" is not a value of ballast.payload.v1.Role
            {"roles":["admin"]}                    | roles[0]: "admin" is not a value of
            {"role":1.5}                           | role: must be a whole number
            {"count":2147483648}                   | count: must be from -2147483648 to 2147483647
            {"largeId":-1}                         | largeId: must be from 0 to 18446744073709551615
            {"count":1.5}                          | count: must be a whole number
            {"count":""}                           | count: the string is not a number
            {"score":"1,5"}                        | score: the string is not a number
            {"score":"1.5d"}                       | score: the string is not a number
            {"ratio":1e39}                         | ratio: too large for a float
            {"attributes":{"a":[1e309]}}           | attributes.a[0]: too large for a double
            {"largeId":"1e999999999"}              | largeId: an exponent may have at most 3 digits
            {"total":1e-999999999}                 | total: an exponent may have at most 3 digits
            {"blob":"a b"}                         | blob: not base64
            {"created":"2030-02-30T00:00:00Z"}     | created: no such date or time
            {"created":"2030-02-03"}               | created: expected an RFC 3339 time
            {"created":"0000-02-03T00:00:00Z"}     | created: must be in the years 1 to 9999
            {"ttl":"5m"}                           | ttl: expected a duration in seconds
            {"ttl":"999999999999s"}                | ttl: must be at most 10,000 years
            {"extra":{"owner":"a"}}                | extra: an Any needs "@type"
            {"extra":{"@type":"x/no.Such"}}        | extra: unknown type "x/no.Such"
            {"extra":{"@type":"x/google.protobuf.Duration"}}           | extra: an Any that holds a google.protobuf.Duration needs
            {"extra":{"pin":[1],"@type":"x/ballast.payload.v1.Vault"}} | extra.pin: expected a number, got an array
            """)
    void refusesWhatItCannotReadAndSaysWhere(String json, String error) {
        assertThatThrownBy(() -> parse(json, EMPTY))
                .isInstanceOf(InvalidProtocolBufferException.class)
                .hasMessageStartingWith(error);
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void followsAByteOrderMark(String charset) throws Exception {
        byte[] json = "\uFEFF{\"email\":\"é\"}\r\n".getBytes(Charset.forName(charset));

        assertThat(codec.parse(json, EMPTY, null))
                .isEqualTo(Sample.newBuilder().setEmail("é").build());
    }

    @Test
    void refusesOtherEncodingsWithoutAMark() {
        assertThatThrownBy(() -> codec.parse("{\"email\":\"é\"}".getBytes(ISO_8859_1), EMPTY, null))
                .hasMessage("invalid UTF-8 at byte 11");
        assertThatThrownBy(() -> codec.parse("{}".getBytes(UTF_16LE), EMPTY, null))
                .hasMessageContaining("UTF-16 without a byte-order mark");
    }

    @Test
    void limitsNestingAlsoInUnknownFields() throws Exception {
        assertThat(parse("{\"other\":" + "[".repeat(99) + "]".repeat(99) + "}", EMPTY))
                .isEqualTo(EMPTY);
        assertThatThrownBy(() -> parse("{\"other\":" + "[".repeat(1_000_000), EMPTY))
                .hasMessage("nested deeper than 100 levels at line 1 column 110");
        assertThatThrownBy(() -> parse("{\"children\":[".repeat(100_000), EMPTY))
                .hasMessageStartingWith("nested deeper than 100 levels");
    }

    @Test
    void refusesAMillionDigitsBeforeDoingArithmetic() {
        assertThatThrownBy(() -> parse("{\"largeId\":\"" + "9".repeat(1_000_000) + "\"}", EMPTY))
                .hasMessage("largeId: a number may have at most 400 characters");
        assertThatThrownBy(() -> parse("{\"score\":" + "9".repeat(1_000_000) + "}", EMPTY))
                .hasMessageStartingWith("malformed JSON at line 1");
    }

    @Test
    void anErrorIsOneShortLineWhateverTheInput() {
        String key = "\\n\\u2028".repeat(10_000);

        assertThatThrownBy(() -> parse(("{\"" + key + "\":").repeat(20) + "\"\\ud800\"", EMPTY))
                .message()
                .hasSizeLessThan(400)
                .doesNotContain("\n", "\u2028")
                .endsWith("unpaired surrogate");
    }

    @Test
    void namesAnUnknownFieldWhereThoseAreNotIgnored() {
        JsonCodec strict = new JsonCodec(false, false, TypeRegistry.getEmptyTypeRegistry(), getEmptyRegistry());

        assertThatThrownBy(() -> strict.parse("{\"vault\":{\"onwer\":1}}".getBytes(UTF_8), EMPTY, null))
                .hasMessage("vault.onwer: no such field in ballast.payload.v1.Vault");
    }

    @Test
    void namesAMissingRequiredField() {
        assertThatThrownBy(() -> parse("{\"namePart\":\"a\"}", NamePart.getDefaultInstance()))
                .isInstanceOf(InvalidProtocolBufferException.class)
                .hasMessageContaining("is_extension");
    }

    @Test
    void printsCompactlyWithOrWithoutImplicitFields() throws Exception {
        Vault vault = Vault.newBuilder().setOwner("é").build();

        assertThat(codec.print(vault, null)).asString(UTF_8).isEqualTo("{\"owner\":\"é\"}");
        assertThat(new JsonCodec(true, true, TypeRegistry.getEmptyTypeRegistry(), getEmptyRegistry())
                        .print(vault, null))
                .asString(UTF_8)
                .isEqualTo("""
                        {"owner":"é","password":"","pin":"0","codes":[],"answers":{},"birthday":""}""");
    }

    @Test
    void aWellKnownTypeMayBeTheWholeMessage() throws Exception {
        Struct struct = Structs.of("a", Values.ofNull());
        List<Message> messages = List.of(
                Empty.getDefaultInstance(),
                Int64Value.of(5),
                Timestamp.newBuilder().setSeconds(5).build(),
                Values.ofNull(),
                struct,
                ListValue.newBuilder().addValues(Values.of(struct)).build(),
                Any.pack(struct));

        for (Message message : messages) {
            assertThat(codec.parse(codec.print(message, null), message.getDefaultInstanceForType(), null))
                    .isEqualTo(message);
        }
    }

    @Test
    void resolvesAnyFromTheRegistryAndFromTheMessagesOwnFileAtOnce() throws Exception {
        Any foreign = Any.pack(ErrorInfo.newBuilder().setReason("r").build());
        Sample sample = Sample.newBuilder()
                .setExtra(Any.pack(Sample.newBuilder().setExtra(foreign).build()))
                .build();
        JsonCodec registered = new JsonCodec(
                false,
                true,
                TypeRegistry.newBuilder().add(ErrorInfo.getDescriptor()).build(),
                getEmptyRegistry());

        assertThat(registered.parse(registered.print(sample, null), EMPTY, null))
                .isEqualTo(sample);
        assertThatThrownBy(() -> codec.print(sample, null))
                .isInstanceOf(InvalidProtocolBufferException.class)
                .hasMessageContaining("google.rpc.ErrorInfo");
    }

    @Test
    void aMessageWithoutAJsonFormFailsWithTheCheckedException() {
        Sample nested = EMPTY;
        for (int i = 0; i < 3000; i++) {
            nested = Sample.newBuilder().setExtra(Any.pack(nested)).build();
        }
        JsonCodec registered = new JsonCodec(
                false,
                true,
                TypeRegistry.newBuilder().add(Sample.getDescriptor()).build(),
                getEmptyRegistry());

        for (Message message : List.of(
                Timestamp.newBuilder().setNanos(-1).build(),
                Value.newBuilder().setNumberValue(Double.NaN).build(),
                nested)) {
            assertThatThrownBy(() -> codec.print(message, null)).isInstanceOf(InvalidProtocolBufferException.class);
            assertThatThrownBy(() -> registered.print(message, null))
                    .isInstanceOf(InvalidProtocolBufferException.class);
        }
    }

    private Message parse(String json, Message prototype) throws InvalidProtocolBufferException {
        return codec.parse(json.getBytes(UTF_8), prototype, null);
    }

    @Test
    void keepsAnEnumNumberThatHasNoName() throws Exception {
        assertThat(codec.parse("{\"roles\":[9]}".getBytes(UTF_8), EMPTY, null))
                .isEqualTo(Sample.newBuilder().addRolesValue(9).build());
    }

    @Test
    void writesNoUnsetFieldThatHasPresence() throws Exception {
        assertThat(new JsonCodec(true, true, TypeRegistry.getEmptyTypeRegistry(), getEmptyRegistry())
                        .print(DescriptorProtos.EnumOptions.getDefaultInstance(), null))
                .asString(UTF_8)
                .isEqualTo("{\"uninterpretedOption\":[]}");
    }
}
