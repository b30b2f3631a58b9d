/** The serializer stage as Armeria's JSON marshaller. */
@NullMarked
package dev.ballast.armeria.internal.stage.serializer;

import org.jspecify.annotations.NullMarked;
